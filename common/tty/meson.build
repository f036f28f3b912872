common_sources += files(
  'driver.c',
  'guard.c',
  'lock.c',
  'opener.c',
  'opens.c',
  'process.c',
  'pty.c',
  'rawmode.c',
  'tty.c',
  'worker.c',
)
