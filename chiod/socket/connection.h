/*
 * Buffers a client's connection in both directions. It doesn't know the format of requests.
 * It serves a limited number at a time, and stops while the client isn't reading the replies.
 */
#ifndef CHIOD_SOCKET_CONNECTION_H
#define CHIOD_SOCKET_CONNECTION_H

#include "common/queue.h"

struct connection_user {
	/*
	 * Takes one request from the front of `in`, and appends its reply to `out`.
	 * Returns false if the request has not fully arrived, or after calling
	 * connection_block().
	 */
	bool (*serve)(void *arg, struct queue *in, struct queue *out);
	/* The connection has ended. The callback must call connection_destroy(). */
	void (*closed)(void *arg);
};

struct connection;

/* Takes ownership of `fd`. */
struct connection *connection_create(int fd, const struct connection_user *user, void *arg);
void connection_destroy(struct connection *c);

/* No more requests are read or served until connection_unblock(). */
void connection_block(struct connection *c);
void connection_unblock(struct connection *c);

/*
 * Returns the queue to which to append an event of about `len` bytes. If the client would then
 * have more than `limit` bytes of events unread, drops the connection and returns NULL.
 */
struct queue *connection_event(struct connection *c, size_t len, size_t limit);
/* Ends the connection from the event loop, so closed() is not called before this returns. */
void connection_drop(struct connection *c);
bool connection_dropped(const struct connection *c);
/* If the client has closed its socket, serves its remaining requests and calls closed() now. */
void connection_reap(struct connection *c);

#endif
