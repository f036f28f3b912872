executable(
  'linkdump',
  'adaptive.c',
  'classic.c',
  'linkdump.c',
  'names.c',
  'show.c',
  'stream.c',
  'tls_records.c',
  dependencies: common,
  install: true,
)
