wire = declare_dependency(
  link_with: static_library('wire', 'radio.c', 'uart.c', 'wire.c', dependencies: common),
  dependencies: common,
)

executable('linesim', 'forwarder.c', 'linesim.c', 'options.c', dependencies: wire)
