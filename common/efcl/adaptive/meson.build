common_sources += files(
  'adaptive.c',
  'collisions.c',
  'compress.c',
  'delay.c',
  'handshake.c',
  'noise.c',
  'pacer.c',
  'poller.c',
  'rate_probe.c',
  'receiver.c',
  'segmenter.c',
  'sender.c',
)

subdir('wire')
