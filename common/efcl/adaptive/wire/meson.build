common_sources += files(
  'alphabet.c',
  'cobs.c',
  'crc32c.c',
  'frame.c',
  'frame_reader.c',
  'frame_writer.c',
  'turns.c',
)
