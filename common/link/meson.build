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

# Every build compiles it, so that it keeps up with tls.h and the linters know its flags.
static_library('tls_absent', 'tls_absent.c', include_directories: top, dependencies: libbsd)

subdir('tcp')
