common_sources += files(
  'opens.c',
  'pty.c',
  'tty.c',
)
