common_sources += files('diagnosis.c', 'efcl.c', 'profile.c')

subdir('adaptive')
subdir('classic')
