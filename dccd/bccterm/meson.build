# All but main.c, so that tests can use the parts.
bccterm_library = static_library(
  'bccterm_parts',
  'client.c',
  'escape.c',
  'forward.c',
  'front.c',
  'health.c',
  'hub.c',
  'launch.c',
  'options.c',
  'relay.c',
  'remote.c',
  'screen.c',
  'seat.c',
  'tracker.c',
  'via.c',
  dependencies: dccd_parts,
)
bccterm_parts = declare_dependency(link_with: bccterm_library, dependencies: dccd_parts)

bccterm = executable('bccterm', 'main.c', dependencies: bccterm_parts, install: true)
