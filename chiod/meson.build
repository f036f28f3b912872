subdir('discipline')

chiod_config = declare_dependency(
  link_with: static_library(
    'chiod_config',
    files('allow.c', 'config.c', 'path_pattern.c'),
    dependencies: termtypes,
  ),
  dependencies: termtypes,
)

subdir('libchio')
subdir('chioctl')

chiod_sources = files('main.c', 'programs.c')
subdir('line')
subdir('link')
subdir('pty')
subdir('request')
subdir('rfc2217')
subdir('socket')
subdir('stdio')

chiod = executable(
  'chiod',
  chiod_sources,
  dependencies: chiod_config,
  install: true,
  install_dir: get_option('sbindir'),
)
