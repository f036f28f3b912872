typist = declare_dependency(
  link_with: static_library('typist', 'typist.c', dependencies: [cmocka, termtypes]),
  dependencies: termtypes,
)

rig = declare_dependency(
  link_whole: static_library('rig', 'rig.c', dependencies: [cmocka, common]),
  link_args: '-Wl,--wrap=loop_now,--wrap=loop_at,--wrap=log_notice,--wrap=log_warn,--wrap=log_errno'
  + ',--wrap=getaddrinfo',
  dependencies: common,
)

purge = declare_dependency(sources: files('../../chiod/line/purge.c'), dependencies: common)

own_clock = declare_dependency(link_args: '-Wl,--wrap=loop_now', dependencies: common)
writer = declare_dependency(link_args: '-Wl,--wrap=queue_write', dependencies: dccd_parts)

# Each entry builds test_NAME.c with the dependencies given.
unit_tests = {
  'adaptive_frame': [common],
  'address': [common],
  'allocator': [common],
  'classic_reader': [common],
  'cpv': [typist],
  'cursor': [common],
  'dialer': [rig],
  'discipline': [typist],
  'fec_packet': [common],
  'key': [rig],
  'libchio': [libchio],
  'line_config': [chiod_config],
  'link_serial': [rig],
  'link_tcp': [rig],
  'listener': [rig],
  'log': [common],
  'multics': [typist],
  'mux': [common],
  'name': [common],
  'opens': [own_clock],
  'overlay': [common],
  'queue': [common],
  'predictor': [common],
  'purge': [purge],
  'receiver': [common],
  'record': [rig],
  'rundir': [common],
  'sorter': [common],
  'tracker': [bccterm_parts],
  'writer': [writer],
}

foreach name, deps : unit_tests
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: [cmocka, deps]), suite: 'unit')
endforeach
