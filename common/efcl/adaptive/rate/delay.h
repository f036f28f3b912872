/*
 * Measures the round trip, and how much later than usual each timed frame arrived. The second is
 * judged one way, from the arrival times that the peer reports by its own clock, so that a flood
 * in the other direction is not mistaken for a queue in ours.
 */
#ifndef COMMON_EFCL_ADAPTIVE_RATE_DELAY_H
#define COMMON_EFCL_ADAPTIVE_RATE_DELAY_H

#include "common/efcl/adaptive/wire/frame.h"

/* All zeros is a path that hasn't been measured. */
struct delay {
	bool measured;
	usec round_trip, deviation; /* smoothed */
	usec base_round_trip;       /* smoothed, without the time spent in our own queue */

	/* One-way delays in ticks. Each includes the unknown difference between the two clocks. */
	uint32_t least_transit, idle_transit;
	bool has_idle_transit;
};

/*
 * Takes a timed status for a frame that left at `left`, and returns by how much its one-way delay
 * exceeded the least so far, which is negative for a new least. `idle` says that the frame met an
 * empty path. Paths change and clocks drift, so the better of the last two such frames replaces the
 * least delay.
 */
usec delay_measure(struct delay *delay, const struct frame_status *status, bool idle, usec left,
		   usec now);

#endif
