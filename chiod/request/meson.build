chiod_sources += files(
  'job.c',
  'requests.c',
)
