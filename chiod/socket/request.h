/* The socket's requests, as docs/socket.md has them. */
#ifndef CHIOD_SOCKET_REQUEST_H
#define CHIOD_SOCKET_REQUEST_H

#include "chiod/socket/client.h"

/* A connection's serve(). */
bool request_serve(struct client *client, struct queue *in, struct queue *out);

/* Who may give a concentrator orders. The roster must last until the next call. */
void request_set_operators(const struct roster *operators);

#endif
