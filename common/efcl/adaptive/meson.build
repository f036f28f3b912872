common_sources += files(
  'adaptive.c',
  'collisions.c',
  'compress.c',
  'delivery.c',
  'encryption.c',
  'handshake.c',
  'input.c',
  'noise.c',
  'output.c',
  'poller.c',
  'receiver.c',
  'record_size.c',
  'segmenter.c',
  'sender.c',
  'state.c',
)

subdir('fec')
subdir('console')
subdir('rate')
subdir('wire')
