chiod_sources += files(
  'idle.c',
  'journal.c',
  'journal_filter.c',
  'ldisc.c',
  'line.c',
  'port_control.c',
  'purge.c',
  'quota.c',
  'registry.c',
  'run_request.c',
)
