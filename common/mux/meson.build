common_sources += files(
  'allocator_fair.c',
  'allocator_paper.c',
  'change.c',
  'channel.c',
  'control.c',
  'demux.c',
  'mux.c',
  'sender.c',
)
