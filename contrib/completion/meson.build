bashdir = get_option('datadir') / 'bash-completion/completions'

install_data(
  ['bccterm.bash', 'chioctl.bash', 'daemon.bash', 'daemon.bash'],
  rename: ['bccterm', 'chioctl', 'chiod', 'dccd'],
  install_dir: bashdir,
)
