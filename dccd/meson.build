dccd_config = declare_dependency(
  link_with: static_library('dccd_config', 'config.c', 'port_config.c', dependencies: common),
  dependencies: common,
)

dccd = executable(
  'dccd',
  'call.c',
  'control_task.c',
  'main.c',
  'port.c',
  'pty_dir.c',
  'size_query.c',
  'table.c',
  'terminal/device_terminal.c',
  'terminal/kinds.c',
  'terminal/parmrk.c',
  'terminal/pty_terminal.c',
  'uplink.c',
  'writer.c',
  dependencies: dccd_config,
  install: true,
  install_dir: get_option('sbindir'),
)
