common_sources += files('efcl.c')

subdir('adaptive')
subdir('classic')
