libchio_map = meson.current_source_dir() / 'libchio.map'
libchio_both = both_libraries(
  'chio',
  files('call.c', 'conn.c', 'error.c', 'input.c', 'msg.c', 'order.c', 'table.c', 'typed.c'),
  include_directories: top,
  link_args: '-Wl,--version-script=' + libchio_map,
  link_depends: libchio_map,
  version: '1.0.0',
  install: true,
)
install_headers('chio.h')
import('pkgconfig').generate(
  libchio_both,
  name: 'libchio',
  filebase: 'libchio',
  description: 'Client library for chiod, the host side of the BCC Terminal System',
)

# Programs in this tree link statically, so they run under any prefix.
libchio = declare_dependency(
  link_with: libchio_both.get_static_lib(),
  include_directories: [top, include_directories('.')],
)
