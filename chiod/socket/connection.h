/* A client's connection to the socket: requests and payloads in, replies and events out. */
#ifndef CHIOD_SOCKET_CONNECTION_H
#define CHIOD_SOCKET_CONNECTION_H

#include "common/queue.h"

#define REQUEST_MAX 1024
#define PAYLOAD_MAX (1u << 20)

struct connection_user {
	/*
	 * Takes one request from the front of `in`, and appends its reply to `out`.
	 * Returns false if the rest of it has yet to come, or if it calls
	 * connection_block().
	 */
	bool (*serve)(void *arg, struct queue *in, struct queue *out);
	/* The connection is over. The callback destroys it. */
	void (*closed)(void *arg);
};

struct connection;

/* Takes the descriptor. */
struct connection *connection_create(int fd, const struct connection_user *user, void *arg);
void connection_destroy(struct connection *c);

/* No more requests are read or served until connection_unblock(). */
void connection_block(struct connection *c);
void connection_unblock(struct connection *c);

/*
 * Where to append an event of about `len` bytes. A client that leaves more than
 * `limit` unread is dropped instead, a little later, and the result is NULL.
 */
struct queue *connection_event(struct connection *c, size_t len, size_t limit);
/* Ends the connection a little later. */
void connection_drop(struct connection *c);
bool connection_dropped(const struct connection *c);
/* If the client has gone, serves what it left behind and reports the close, now. */
void connection_reap(struct connection *c);

#endif
