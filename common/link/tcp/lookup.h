/* Finds the socket addresses of "host:port" without blocking, from /etc/hosts or the DNS. */
#ifndef COMMON_LINK_TCP_LOOKUP_H
#define COMMON_LINK_TCP_LOOKUP_H

#include <stddef.h>
#include <sys/socket.h>

#define LOOKUP_MAX 16 /* addresses kept for one name */

struct lookup_address {
	struct sockaddr_storage sa;
	socklen_t len;
};

struct lookup_result {
	struct lookup_address found[LOOKUP_MAX];
	size_t count;
	const char *why; /* a static error message, if `count` is 0 */
};

typedef void lookup_fn(void *arg, const struct lookup_result *result);

struct lookup;

/* Calls `done` once, from the loop and within a bounded time. The lookup then frees itself. */
struct lookup *lookup_start(const char *address, lookup_fn *done, void *arg);
/* Frees a lookup whose `done` has not been called yet. */
void lookup_cancel(struct lookup *lookup);

#endif
