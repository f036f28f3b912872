common_sources += files(
  'acceptor.c',
  'connector.c',
  'packet.c',
  'stream.c',
  'vector.c',
)
