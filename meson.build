project(
  'bccterm',
  'c',
  version: '0.1.0',
  license: 'ISC',
  meson_version: '>=0.61',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DBCCTERM_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wformat=2',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wvla',
    '-Wno-unused-parameter',
  ),
  language: 'c',
)

top = include_directories('.')
libbsd = dependency('libbsd')
libconfig = dependency('libconfig')
libevent = dependency('libevent', version: '>=2.1.10')
libm = cc.find_library('m')
libsystemd = dependency('libsystemd', required: get_option('systemd'))
libzstd = dependency('libzstd', version: '>=1.4.0', required: get_option('compression'))
openssl = dependency('openssl', version: '>=3.0', required: get_option('tls'))

# The optional parts. Each one's macro is defined if it is built in.
foreach macro, built_in : {
  'HAVE_COMPRESSION': libzstd.found(),
  'HAVE_LIBSYSTEMD': libsystemd.found(),
  'HAVE_TLS': openssl.found(),
}
  if built_in
    add_project_arguments('-D' + macro, language: 'c')
  endif
endforeach

prefix = get_option('prefix')
confdir = prefix / get_option('sysconfdir') / 'bccterm'
# Under the default prefix too, the files go where the daemons look for them.
if confdir == '/usr/local/etc/bccterm' and get_option('sysconfdir') == 'etc'
  confdir = '/etc/bccterm'
endif
docdir = get_option('datadir') / 'doc/bccterm'

subdir('common')
subdir('dccd')
subdir('chiod')
subdir('conf')
subdir('systemd')
subdir('contrib')
subdir('docs')
subdir('tests')
