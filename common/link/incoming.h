/* A connection that a listener has accepted, until it has said who it is: TLS and the greeting. */
#ifndef COMMON_LINK_INCOMING_H
#define COMMON_LINK_INCOMING_H

#include "common/link/greeting.h"
#include "common/link/link.h"

enum incoming_outcome {
	INCOMING_GREETED,  /* it has proved its name, suits the configuration, and awaits the answer
			    */
	INCOMING_REFUSED,  /* it seems to be a concentrator, and has been told no */
	INCOMING_STRANGER, /* it doesn't speak the protocol, or didn't in time */
	INCOMING_SILENT,   /* it hung up without a word, as health checks do */
};

/* The wire is the callee's, whatever the outcome. `why` is a phrase, or NULL with GREETED. */
typedef void incoming_fn(void *arg, enum incoming_outcome outcome, struct wire *wire,
			 const struct greeting *greeting, const char *why);

struct incoming;

/*
 * Takes the wire. Calls `done` once, from the loop and within GREETING_TIMEOUT,
 * and then frees itself. `config` stays the listener's, and may change meanwhile.
 */
struct incoming *incoming_start(struct wire *wire, const struct link_config *config,
				incoming_fn *done, void *arg);
/* Only before that. */
void incoming_cancel(struct incoming *incoming);

#endif
