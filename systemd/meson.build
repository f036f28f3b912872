# The units are Type=notify, which needs libsystemd.
if not libsystemd.found()
  subdir_done()
endif

helperdir = prefix / get_option('libexecdir') / 'bccterm'
sysusersdir = prefix / 'lib/sysusers.d'
values = {
  'bindir': prefix / get_option('bindir'),
  'confdir': confdir,
  'helperdir': helperdir,
  'sandbox': import('fs').read('sandbox.conf').strip(),
  'sbindir': prefix / get_option('sbindir'),
  'sysusersdir': sysusersdir,
}

foreach unit : ['bccterm-setup.service', 'chiod-getty@.service', 'chiod.service', 'dccd.service']
  configure_file(input: unit + '.in', output: unit, configuration: values, install_dir: get_option('unitdir'))
endforeach
install_data('chiod-getty@.path', 'chiod.socket', install_dir: get_option('unitdir'))
install_data('getty', 'login', 'setup', install_dir: helperdir, install_mode: 'rwxr-xr-x')
install_data('chiod.sysusers', 'dccd.sysusers', rename: ['chiod.conf', 'dccd.conf'], install_dir: sysusersdir)
