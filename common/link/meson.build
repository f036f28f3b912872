common_sources += files(
  'console_wire.c',
  'key.c',
  'link.c',
  'link_config.c',
  'record.c',
  'resume.c',
  'serial.c',
  'serial_cipher.c',
  openssl.found() ? 'tls.c' : 'tls_absent.c',
  'trunk.c',
  'wire.c',
)

subdir('tcp')
