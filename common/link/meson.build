common_sources += files(
  'key.c',
  'link.c',
  'link_config.c',
  'record.c',
  'serial.c',
  'tls.c',
  'trunk.c',
  'wire.c',
)

subdir('tcp')
