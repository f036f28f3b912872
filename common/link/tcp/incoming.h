/* The host's side of the handshake on a newly accepted connection: TLS, then the greeting. */
#ifndef COMMON_LINK_TCP_INCOMING_H
#define COMMON_LINK_TCP_INCOMING_H

#include "common/link/link_config.h"
#include "common/link/tcp/greeting.h"

enum incoming_outcome {
	INCOMING_GREETED,  /* a valid concentrator, which awaits greeting_answer() */
	INCOMING_REFUSED,  /* apparently a concentrator, but it was refused */
	INCOMING_STRANGER, /* the peer doesn't speak the protocol, or timed out */
	INCOMING_SILENT,   /* the peer closed without sending, as health checks do */
};

/* The callback owns the wire, whatever the outcome. `why` is NULL for INCOMING_GREETED. */
typedef void incoming_fn(void *arg, enum incoming_outcome outcome, struct wire *wire,
			 const struct greeting *greeting, const char *why);

struct incoming;

/*
 * Takes over the wire. Calls `done` once, from the loop and within GREETING_TIMEOUT, and then
 * frees itself. `config` is not copied, so a reload applies to a handshake in progress.
 */
struct incoming *incoming_start(struct wire *wire, const struct link_config *config,
				incoming_fn *done, void *arg);
/* Frees a handshake whose `done` has not been called yet, and destroys its wire. */
void incoming_cancel(struct incoming *incoming);

#endif
