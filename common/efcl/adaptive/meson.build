common_sources += files(
  'adaptive.c',
  'collisions.c',
  'compress.c',
  'delay.c',
  'delivery.c',
  'encryption.c',
  'handshake.c',
  'noise.c',
  'pacer.c',
  'poller.c',
  'rate_probe.c',
  'receiver.c',
  'record_size.c',
  'segmenter.c',
  'sender.c',
)

subdir('fec')
subdir('console')
subdir('wire')
