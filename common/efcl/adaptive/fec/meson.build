common_sources += files(
  'damage.c',
  'fec_reader.c',
  'packet.c',
  'protector.c',
  'reed_solomon.c',
  'repair.c',
  'strength.c',
)
