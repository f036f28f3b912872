chiod_sources += files(
  'concentrator.c',
  'links.c',
)
