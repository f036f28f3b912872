/* The socket's requests, as docs/socket.md has them. */
#ifndef CHIOD_SOCKET_REQUEST_H
#define CHIOD_SOCKET_REQUEST_H

#include "chiod/socket/client.h"

/* A connection's serve(). */
bool request_serve(struct client *client, struct queue *in, struct queue *out);

/* Sets the config that decides what clients may do. It must stay valid until the next call. */
void request_configure(const struct chiod_config *config);

#endif
