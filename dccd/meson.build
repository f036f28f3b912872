dccd_config = declare_dependency(
  link_with: static_library('dccd_config', 'config.c', dependencies: common),
  dependencies: common,
)

dccd = executable(
  'dccd',
  'call.c',
  'device_terminal.c',
  'main.c',
  'parmrk.c',
  'port.c',
  'pty_dir.c',
  'pty_terminal.c',
  'table.c',
  'task.c',
  'writer.c',
  dependencies: dccd_config,
  install: true,
  install_dir: get_option('sbindir'),
)
