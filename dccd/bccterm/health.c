#include "dccd/bccterm/health.h"

#include <inttypes.h>
#include <stdio.h>

#include <bsd/string.h>

/* The peer is late after this time, two round trips, and the time that PATIENCE_BYTES take. */
#define PATIENCE (2 * SEC)
#define PATIENCE_BYTES 256

void health_init(struct health *h, const char *peer, usec now)
{
	*h = (struct health){.peer = peer, .well_at = now, .well_time = time(NULL)};
}

void health_update(struct health *h, const struct trunk *trunk, usec now)
{
	unsigned rate = link_rate(trunk_link(trunk));
	uint64_t received = h->stats.wire_received;
	usec patience;

	link_stats(trunk_link(trunk), &h->stats);
	h->linked = trunk_mux(trunk) != NULL;
	if (trunk_up(trunk) &&
	    (h->stats.wire_received != received || h->stats.unacknowledged == 0)) {
		h->well_at = now;
		h->well_time = time(NULL);
		h->cause[0] = '\0';
	}
	patience =
		PATIENCE + 2 * h->stats.round_trip + (rate > 0 ? PATIENCE_BYTES * SEC / rate : 0);
	h->quiet_for = now - h->well_at > patience ? now - h->well_at : 0;
}

void health_set_cause(struct health *h, const char *cause)
{
	strlcpy(h->cause, cause, sizeof(h->cause));
}

void health_describe(const struct health *h, char text[HEALTH_TEXT_SIZE])
{
	const struct efcl_stats *s = &h->stats;
	const char *colon = h->cause[0] != '\0' ? ": " : "";
	char since[sizeof("23:59:59")];
	struct tm tm;

	strftime(since, sizeof(since), "%T", localtime_r(&h->well_time, &tm));
	if (!h->linked)
		snprintf(text, HEALTH_TEXT_SIZE, "no answer from chiod at %.100s%s%s", h->peer,
			 colon, h->cause);
	else if (h->quiet_for > 0)
		snprintf(text, HEALTH_TEXT_SIZE, "no answer from %.100s since %s%s%s", h->peer,
			 since, colon, h->cause);
	else
		snprintf(text, HEALTH_TEXT_SIZE,
			 "the link to %.100s is up: round trip %.1f ms, %" PRIu64
			 " bytes sent, %" PRIu64 " received, %" PRIu64 " damaged blocks, %" PRIu64
			 " sent again%s",
			 h->peer, (double)s->round_trip / MSEC, s->wire_sent, s->wire_received,
			 s->errors, s->retransmissions, s->compressing ? ", compressed" : "");
}
