/* The Unix socket on which chiod listens for clients. */
#ifndef CHIOD_SOCKET_SERVER_H
#define CHIOD_SOCKET_SERVER_H

#include "chiod/config.h"

/*
 * The first call opens the socket. Later calls, at each reload, set its owner, group and mode
 * again. Returns false after logging the cause.
 */
bool server_configure(const struct chiod_config *config);
void server_finish(void);

#endif
