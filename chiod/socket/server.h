/* The listening socket. */
#ifndef CHIOD_SOCKET_SERVER_H
#define CHIOD_SOCKET_SERVER_H

#include "chiod/config.h"

/* Opens the socket, or after a reload gives it its access again. Logs why if it fails. */
bool server_configure(const struct chiod_config *config);
void server_finish(void);

#endif
