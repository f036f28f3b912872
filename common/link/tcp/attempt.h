/* One attempt by the DCC to connect to one socket address: TCP, then TLS, then the greeting. */
#ifndef COMMON_LINK_TCP_ATTEMPT_H
#define COMMON_LINK_TCP_ATTEMPT_H

#include <sys/socket.h>

#include "common/link/tcp/greeting.h"

/*
 * Receives the wire if the host accepted the greeting, and otherwise NULL and an error message in
 * `why`. `reached` is true if the TCP connection itself succeeded.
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
/* Frees an attempt whose `done` has not been called yet. */
void attempt_cancel(struct attempt *attempt);

#endif
