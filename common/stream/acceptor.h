/*
 * Listens on a TCP port, such as a forwarded one. While this end can open no more streams,
 * connections wait in the kernel's queue.
 */
#ifndef COMMON_STREAM_ACCEPTOR_H
#define COMMON_STREAM_ACCEPTOR_H

#include "common/stream/stream.h"

struct acceptor_user {
	/* Called once, from the loop. `why` is NULL on success. It may destroy the acceptor. */
	void (*listening)(void *arg, const char *why);
	/* The callee takes over `fd`. There is room for it to call stream_open(). */
	void (*accepted)(void *arg, int fd);
};

struct acceptor;

/*
 * `address` is "host:port". The host "localhost" means both loopback addresses, and "*" means
 * every address. `streams` must outlive the acceptor, or be NULL if connections need no stream.
 */
struct acceptor *acceptor_create(const char *address, const struct streams *streams,
				 const struct acceptor_user *user, void *arg);
void acceptor_destroy(struct acceptor *acceptor);
/* Accepts the connections that are already waiting, so that destroying it won't lose them. */
void acceptor_drain(struct acceptor *acceptor);

#endif
