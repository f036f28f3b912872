chiod_sources += files(
  'child.c',
  'command.c',
  'hangup.c',
  'hostpty.c',
  'local_echo.c',
  'modes.c',
  'pty_input.c',
  'pty_ldisc.c',
  'pty_program.c',
  'pty_report.c',
  'ptypair.c',
)
