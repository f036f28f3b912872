chiod_sources += files(
  'buffers_ldisc.c',
  'buffers_plain.c',
  'client.c',
  'connection.c',
  'credentials.c',
  'framing.c',
  'listing.c',
  'reply.c',
  'request.c',
  'server.c',
  'settings.c',
  'socket_program.c',
)
