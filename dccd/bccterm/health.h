/*
 * Decides when a link has gone quiet, and describes its state for the user. The link itself takes
 * ten seconds to be sure of an outage, but someone who is typing wants to know sooner.
 */
#ifndef DCCD_BCCTERM_HEALTH_H
#define DCCD_BCCTERM_HEALTH_H

#include <time.h>

#include "common/link/trunk.h"

#define HEALTH_TEXT_SIZE 400

/* Only health.c writes these fields. */
struct health {
	const char *peer;
	struct efcl_stats stats;
	bool linked;      /* there is a session */
	usec well_at;     /* when the peer was last heard, or had nothing to answer */
	time_t well_time; /* the same, on the wall clock */
	usec quiet_for;   /* how long the link has been quiet, or 0 if it isn't */
	char cause[HEALTH_TEXT_SIZE / 2];
};

void health_init(struct health *health, const char *peer, usec now);
/* Call this several times a second. */
void health_update(struct health *health, const struct trunk *trunk, usec now);
/* Records the latest explanation of an outage. It is forgotten when the outage ends. */
void health_set_cause(struct health *health, const char *cause);

/* Writes one line: since when the link has been quiet and why, or else its figures. */
void health_describe(const struct health *health, char text[HEALTH_TEXT_SIZE]);

#endif
