common_sources += files(
  'cursor.c',
  'dcc.c',
  'grants.c',
  'host.c',
  'predictor.c',
  'strategy.c',
)
