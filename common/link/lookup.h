/* Finds the socket addresses of "host:port" without blocking, from /etc/hosts or the DNS. */
#ifndef COMMON_LINK_LOOKUP_H
#define COMMON_LINK_LOOKUP_H

#include <stddef.h>
#include <sys/socket.h>

#define LOOKUP_MAX 16 /* addresses kept for one name */

struct lookup_place {
	struct sockaddr_storage sa;
	socklen_t len;
};

struct lookup_result {
	struct lookup_place found[LOOKUP_MAX];
	size_t count;
	const char *why; /* a constant phrase, when there are none */
};

typedef void lookup_fn(void *arg, const struct lookup_result *result);

struct lookup;

/* Calls `done` once, from the loop and within a bounded time. The lookup then frees itself. */
struct lookup *lookup_start(const char *address, lookup_fn *done, void *arg);
/* Only before that. */
void lookup_cancel(struct lookup *lookup);

#endif
