/*
 * Finds the socket addresses of "host:port" without blocking. Only getaddrinfo() knows all of the
 * system's sources of names, such as mDNS, and it blocks, so a child process calls it. A thread
 * could not be cancelled, and would make chiod's own use of fork() unsafe.
 */
#ifndef COMMON_LINK_TCP_LOOKUP_H
#define COMMON_LINK_TCP_LOOKUP_H

#include <stdbool.h>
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

/* Fills `result` and returns true if no resolver is needed, as for a number or "localhost". */
bool lookup_at_once(const char *address, struct lookup_result *result);

/* Calls `done` once, from the loop and within a bounded time. The lookup then frees itself. */
struct lookup *lookup_start(const char *address, lookup_fn *done, void *arg);
/* Frees a lookup whose `done` has not been called yet. */
void lookup_cancel(struct lookup *lookup);

#endif
