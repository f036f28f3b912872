common_sources += files(
  'editor.c',
  'grid.c',
  'keystroke.c',
  'overlay.c',
  'paint.c',
  'pen.c',
  'pending.c',
  'report.c',
  'screen.c',
  'trust.c',
  'vt.c',
)
