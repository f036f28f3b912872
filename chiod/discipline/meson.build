discipline = declare_dependency(
  link_with: static_library(
    'discipline',
    files(
      'carriage.c',
      'character.c',
      'codec.c',
      'cpv.c',
      'discipline.c',
      'editors.c',
      'image.c',
      'message.c',
      'multics.c',
      'options.c',
      'render.c',
      'tabs.c',
      'termtype.c',
      'timing.c',
      'typing.c',
    ),
    dependencies: common,
  ),
  dependencies: common,
)

termfile_builtin = custom_target(
  'termfile_builtin.c',
  input: '../../conf/terminals.conf',
  output: 'termfile_builtin.c',
  command: [find_program('../../conf/embed'), 'termfile_builtin', '@INPUT@'],
  capture: true,
)
termtypes = declare_dependency(
  link_with: static_library('termfile', 'termfile.c', termfile_builtin, dependencies: discipline),
  dependencies: discipline,
)
install_data('../../conf/terminals.conf', install_dir: get_option('datadir') / 'bccterm')
