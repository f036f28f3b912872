# Each is built from man/NAME.scd, and installed in the section that its name ends with.
manuals = [
  'bccterm-terminals.5',
  'chiod.conf.5',
  'dccd.conf.5',
  'bccterm.1',
  'chioctl.1',
  'chiod.8',
  'dccd.8',
  'libchio.3',
  'linkdump.1',
]

install_subdir(
  '.',
  install_dir: docdir,
  strip_directory: true,
  exclude_directories: 'man',
  exclude_files: 'meson.build',
)

scdoc = find_program('scdoc', native: true, required: get_option('man'))
if not scdoc.found()
  subdir_done()
endif

foreach manual : manuals
  custom_target(
    manual,
    input: 'man' / manual + '.scd',
    output: manual,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + manual.split('.')[-1],
  )
endforeach
