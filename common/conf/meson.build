common_sources += files(
  'conf.c',
  'link_options.c',
  'report.c',
  'scan.c',
  'shared.c',
  'text.c',
  'token.c',
  'value.c',
)
