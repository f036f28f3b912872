tests = get_option('tests').require(
  openssl.found() and libzstd.found(),
  error_message: 'the tests need TLS and compression',
)
cmocka = dependency('cmocka', required: tests)
subdir('bench')
if not cmocka.found()
  subdir_done()
endif

subdir('unit')
subdir('sim')
subdir('fuzz')

executable('probe', 'system/probe.c', dependencies: [chiod_config, dccd_config])

executable(
  'dccd_uart',
  'system/uart.c',
  objects: dccd.extract_all_objects(recursive: false),
  link_args: '-Wl,--wrap=ioctl,--wrap=fstat64',
  dependencies: dccd_parts,
)
