chiod_sources += files(
  'greeter.c',
  'keeper.c',
  'stdio.c',
  'tty_wire.c',
)
