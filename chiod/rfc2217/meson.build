chiod_sources += files('com_port.c', 'session.c', 'telnet.c', 'telnet_server.c')
