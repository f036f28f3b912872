/* Carries out the requests of socket clients. docs/socket.md describes each request. */
#ifndef CHIOD_SOCKET_REQUEST_H
#define CHIOD_SOCKET_REQUEST_H

#include "chiod/socket/client.h"

/* Serves the next request in `in`. See serve() in connection.h for the result. */
bool request_serve(struct client *client, struct queue *in, struct queue *out);

/* Sets the config that decides what clients may do. It must stay valid until the next call. */
void request_configure(const struct chiod_config *config);

#endif
