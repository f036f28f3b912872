common_sources += files(
  'address.c',
  'attempt.c',
  'dialer.c',
  'greeting.c',
  'incoming.c',
  'listener.c',
  'lookup.c',
)
