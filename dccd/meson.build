dccd_config = declare_dependency(
  link_with: static_library('dccd_config', 'config.c', 'port_config.c', dependencies: common),
  dependencies: common,
)

# All but main.c. bccterm is built from these too.
dccd_library = static_library(
  'dccd_parts',
  'arrivals.c',
  'call.c',
  'console_pty.c',
  'console_viewer.c',
  'control_task.c',
  'drain.c',
  'port.c',
  'prediction.c',
  'pty_dir.c',
  'size_query.c',
  'table.c',
  'terminal/device_terminal.c',
  'terminal/kinds.c',
  'terminal/modem_lines.c',
  'terminal/parmrk.c',
  'terminal/pty_terminal.c',
  'terminal/socket_terminal.c',
  'uplink.c',
  'writer.c',
  dependencies: dccd_config,
)
dccd_parts = declare_dependency(link_with: dccd_library, dependencies: dccd_config)

dccd = executable(
  'dccd',
  'main.c',
  dependencies: dccd_parts,
  install: true,
  install_dir: get_option('sbindir'),
)

subdir('bccterm')
