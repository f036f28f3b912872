common_sources += files(
  'opens.c',
  'pty.c',
  'rawmode.c',
  'tty.c',
)
