/* One try at one socket address, at the DCC's end: the connection, TLS and the greeting. */
#ifndef COMMON_LINK_ATTEMPT_H
#define COMMON_LINK_ATTEMPT_H

#include <sys/socket.h>

#include "common/link/greeting.h"

/*
 * Gives a wire on which the host has said yes, or NULL and a phrase. `reached`
 * says that something took the connection.
 */
typedef void attempt_fn(void *arg, struct wire *wire, const char *why, bool reached);

struct attempt;

/*
 * Calls `done` once, from the loop and within a bounded time. The attempt then
 * frees itself. `key` is NULL for an insecure link.
 */
struct attempt *attempt_start(const struct sockaddr *sa, socklen_t len,
			      const struct greeting *greeting, const struct key *key,
			      attempt_fn *done, void *arg);
/* Only before that. */
void attempt_cancel(struct attempt *attempt);

#endif
