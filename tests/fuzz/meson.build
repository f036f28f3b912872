fuzz = declare_dependency(
  link_with: static_library('fuzz', 'fuzz.c', dependencies: common),
  dependencies: common,
)
replay = static_library('replay', 'replay.c', dependencies: [cmocka, fuzz])
entry = static_library('entry', 'entry.c', dependencies: fuzz)
confined = declare_dependency(
  link_args: '-Wl,--wrap=open64,--wrap=stat64,--wrap=realpath'
  + ',--wrap=getpwnam,--wrap=getpwuid,--wrap=getgrnam',
)

# A daemon's objects go in an archive, so that the linker leaves out those that have stand-ins.
rigs = {}
foreach name, rig : {
  'chiod': [chiod, chiod_config, ['fake_child.c', 'fake_socket.c']],
  'dccd': [dccd_library, dccd_config, 'fake_terminal.c'],
}
  stand_ins = static_library(
    name + '_rig',
    ['fake_daemon.c', 'fake_link.c', 'fake_lookup.c', 'fake_loop.c', 'play.c', rig[2],
     '../..' / name / 'main.c'],
    c_args: ['-Dmain=renamed_main', '-Wno-missing-prototypes'],
    dependencies: fuzz,
  )
  rigs += {
    name: declare_dependency(
      link_whole: stand_ins,
      link_with: static_library(name, objects: rig[0].extract_all_objects(recursive: false)),
      link_args: '-Wl,--wrap=event_pending,--wrap=clock_gettime',
      dependencies: [fuzz, rig[1]],
    ),
  }
endforeach

bccterm_objects = declare_dependency(
  link_with: static_library('bccterm', objects: bccterm_library.extract_all_objects(recursive: false)),
)

fuzz_targets = {
  'adaptive': {'sources': ['fuzz_adaptive.c', 'tap.c'], 'args': '-DRADIO=false'},
  'bccterm': {'sources': 'fuzz_bccterm.c', 'deps': [rigs['dccd'], bccterm_objects]},
  'classic': {'sources': ['fuzz_classic.c', 'tap.c']},
  'compress': {'sources': 'fuzz_compress.c'},
  'config': {'sources': 'fuzz_config.c', 'deps': [chiod_config, dccd_config, confined]},
  'cpv': {'sources': 'fuzz_discipline.c', 'deps': termtypes, 'args': '-DDISCIPLINE=DISCIPLINE_CPV'},
  'dcc': {'sources': 'fuzz_dccd.c', 'deps': rigs['dccd']},
  'fec': {'sources': 'fuzz_fec.c'},
  'host': {'sources': 'fuzz_chiod.c', 'deps': rigs['chiod'], 'args': '-DSOCKET=false'},
  'overlay': {'sources': 'fuzz_overlay.c'},
  'radio': {'sources': ['fuzz_adaptive.c', 'tap.c'], 'args': '-DRADIO=true'},
  'socket': {'sources': 'fuzz_chiod.c', 'deps': rigs['chiod'], 'args': '-DSOCKET=true'},
  'sorter': {'sources': 'fuzz_sorter.c'},
  'telnet': {
    'sources': [
      'fuzz_telnet.c',
      '../../chiod/line/port_control.c',
      '../../chiod/rfc2217/com_port.c',
      '../../chiod/rfc2217/telnet.c',
    ],
  },
  'multics': {
    'sources': 'fuzz_discipline.c',
    'deps': termtypes,
    'args': '-DDISCIPLINE=DISCIPLINE_MULTICS',
  },
}
if openssl.found()
  fuzz_targets += {'encryption': {'sources': ['fuzz_encryption.c', '../sim/keys.c']}}
endif

# Each target is linked with replay.c as a test, and with libFuzzer when `run` asks for it.
foreach name, target : fuzz_targets
  deps = [fuzz, target.get('deps', [])]
  code = static_library(
    'target_' + name,
    target['sources'],
    c_args: target.get('args', []),
    dependencies: fuzz,
  )
  test(
    'corpus_' + name,
    executable('replay_' + name, link_whole: [replay, entry, code], dependencies: [cmocka, deps]),
    args: files('corpus' / name),
    suite: 'fuzz',
  )
  if '-fsanitize=fuzzer-no-link' in get_option('c_args')
    executable(
      'fuzz_' + name,
      link_whole: [entry, code],
      link_args: '-fsanitize=fuzzer',
      dependencies: deps,
    )
  endif
endforeach

foreach name, rig : {'bad_dcc': rigs['chiod'], 'bad_host': rigs['dccd'], 'bad_requests': rigs['chiod']}
  program = executable('test_' + name, 'test_' + name + '.c', 'misbehave.c', dependencies: [cmocka, rig])
  test(name, program, suite: 'fuzz')
endforeach
