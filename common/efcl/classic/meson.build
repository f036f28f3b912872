common_sources += files(
  'classic.c',
  'format.c',
  'pacer.c',
  'queues.c',
  'reader.c',
)
