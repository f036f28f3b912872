common_sources = files(
  'access.c',
  'buffer.c',
  'daemon.c',
  'log.c',
  'logfile.c',
  'loop.c',
  'name.c',
  'queue.c',
  'reserve.c',
  'rundir.c',
  'service.c',
  'utf8.c',
  'words.c',
  'xalloc.c',
)
common_deps = [dependency('threads'), libbsd, libconfig, libevent, libm, libsystemd, libzstd, openssl]

subdir('conf')
subdir('efcl')
subdir('mux')
subdir('echo')
subdir('overlay')
subdir('link')
subdir('stream')
subdir('tty')

common = declare_dependency(
  link_with: static_library('common', common_sources, include_directories: top, dependencies: common_deps),
  include_directories: top,
  dependencies: common_deps,
)
