#include "common/efcl/adaptive/collisions.h"

#define JOIN (3 * MSEC)   /* frames that are closer than this are one transmission */
#define MARGIN (5 * MSEC) /* with an eighth of the round trip, the doubt in the one-way delay */
#define FADE 0.9
#define OVERLAPS_SURE 32   /* a daemon that is scheduled late sees a few that never were */
#define LOSSES_SUSPECT 3.2 /* reached when a quarter of the frames are lost, or four in a row */

/* Noise loses frames too, until error correction has begun. It is given this long to do so. */
#define PATIENCE (3 * SEC)

void collisions_sent(struct collisions *collisions, usec from, usec to)
{
	if (from > collisions->sent[collisions->newest].to + JOIN) {
		collisions->newest = (collisions->newest + 1) % COLLISIONS_SPANS;
		collisions->sent[collisions->newest].from = from;
	}
	collisions->sent[collisions->newest].to = to;
}

/* Whether this end was sending while the transmission that it is hearing was sent. */
static bool overlapped(const struct collisions *collisions, usec round_trip)
{
	usec margin = MARGIN + round_trip / 8;

	for (size_t i = 0; i < COLLISIONS_SPANS; i++) {
		const struct collisions_span *ours = &collisions->sent[i];

		if (ours->from + margin < collisions->heard.to - round_trip / 2 &&
		    ours->to - margin > collisions->heard.from - round_trip / 2)
			return true;
	}
	return false;
}

void collisions_drop_suspicion(struct collisions *collisions)
{
	collisions->losses = 0;
	collisions->suspected = false;
}

void collisions_heard(struct collisions *collisions, usec from, usec to, usec round_trip)
{
	if (from > collisions->heard.to + JOIN)
		collisions->heard.from = from;
	collisions->heard.to = to;
	collisions->losses *= FADE;
	if (collisions->settled || round_trip == 0 || !overlapped(collisions, round_trip))
		return;
	collisions_drop_suspicion(collisions);
	collisions->settled = ++collisions->overlaps == OVERLAPS_SURE;
}

bool collisions_lost(struct collisions *collisions, usec now)
{
	if (collisions->settled || ++collisions->losses < LOSSES_SUSPECT)
		return false;
	if (!collisions->suspected)
		collisions->suspected_at = now;
	collisions->suspected = true;
	collisions->settled = now >= collisions->suspected_at + PATIENCE;
	return collisions->settled;
}
