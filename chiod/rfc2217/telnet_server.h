/* Listens at the `rfc2217` address of each line that has one, and gives the line to a client. */
#ifndef CHIOD_RFC2217_TELNET_SERVER_H
#define CHIOD_RFC2217_TELNET_SERVER_H

#include "chiod/config.h"

/*
 * Applies `config`, at start and at each reload. A client stays connected if its line keeps its
 * address. An address that can't be listened on is logged, and tried again every second.
 */
void telnet_server_configure(const struct chiod_config *config);
void telnet_server_finish(void);

#endif
