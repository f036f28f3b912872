common_sources += files('delay.c', 'pacer.c', 'rate_probe.c')
