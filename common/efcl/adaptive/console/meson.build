common_sources += files(
  'console.c',
  'scrambler.c',
  'sorter.c',
  'text.c',
)
