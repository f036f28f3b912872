sim = declare_dependency(
  link_with: static_library('sim', 'pair.c', 'seeds.c', dependencies: wire),
  dependencies: wire,
)

classic_rig = declare_dependency(sources: 'classic_rig.c', dependencies: [common, sim])
keys = declare_dependency(link_with: static_library('keys', 'keys.c', dependencies: common))
muxed = declare_dependency(
  link_with: static_library('muxed', 'muxed.c', dependencies: sim),
  dependencies: sim,
)
recordings = declare_dependency(
  compile_args: '-DRECORDINGS="@0@"'.format(meson.project_source_root() / 'tests/recordings'),
  dependencies: common,
)
traffic = declare_dependency(
  link_with: static_library('traffic', 'traffic.c', dependencies: [cmocka, sim]),
  dependencies: sim,
)

echo_session = declare_dependency(
  link_with: static_library(
    'echo_session',
    'echo_model.c',
    'echo_rig.c',
    'echo_session.c',
    dependencies: [cmocka, common, sim],
  ),
  dependencies: [common, sim],
)
# It defines all that dcc.c does, so the linker leaves the real one in its library.
echo_mutant = declare_dependency(
  sources: custom_target(
    input: ['echo_mutant.sed', '../../common/echo/dcc.c'],
    output: 'dcc_mutant.c',
    command: [find_program('sed'), '-f', '@INPUT@'],
    capture: true,
  ),
)

# Each entry builds test_NAME.c with the dependencies given.
sim_tests = {
  'adaptive_delivery': [traffic],
  'adaptive_figures': [traffic],
  'adaptive_handshake': [traffic],
  'adaptive_hints': [traffic],
  'adaptive_hostile': [sim],
  'adaptive_lines': [traffic],
  'classic': [classic_rig],
  'classic_init': [classic_rig],
  'console': [sim],
  'echo': [echo_session],
  'echo_mutant': [echo_session, echo_mutant],
  'fec': [traffic],
  'mux_delivery': [muxed],
  'mux_sharing': [muxed],
  'page': [sim, typist],
  'recordings': [keys, recordings],
  'wire': [sim],
}
if openssl.found()
  sim_tests += {'encryption': [keys, muxed, traffic], 'encryption_forgery': [keys, traffic]}
endif

foreach name, deps : sim_tests
  program = executable('test_' + name, 'test_' + name + '.c', dependencies: [cmocka, deps])
  test(name, program, suite: 'sim', timeout: 300)
endforeach

run_target('fidelity', command: executable('fidelity-table', 'fidelity.c', dependencies: muxed))
