#include "common/efcl/adaptive/rate/delay.h"

#include <inttypes.h>
#include <sys/param.h>

#define ROUND_TRIP_MAX (120 * SEC) /* a longer one is a stopped process, and not a path */

static usec beyond_least(const struct delay *delay, uint32_t transit)
{
	return frame_distance(delay->least_transit, transit, FRAME_STATUS_BITS) * FRAME_TICK;
}

usec delay_measure(struct delay *delay, const struct frame_status *status, bool idle, usec left,
		   usec now)
{
	usec trip = MIN(MAX(now - left - status->held * FRAME_TICK, 1), ROUND_TRIP_MAX);
	uint32_t transit = status->arrived - (uint32_t)(left / FRAME_TICK);

	if (!delay->measured)
		*delay = (struct delay){true, trip, trip / 4, trip, .least_transit = transit};
	delay->deviation += (imaxabs(trip - delay->round_trip) - delay->deviation) / 4;
	delay->round_trip += (trip - delay->round_trip) / 8;
	if (idle) {
		if (delay->has_idle_transit)
			delay->least_transit = delay->idle_transit;
		delay->idle_transit = transit;
		delay->has_idle_transit = true;
	}

	usec extra = MIN(beyond_least(delay, transit), trip), base = trip - MAX(extra, 0);

	if (extra < 0)
		delay->least_transit = transit;
	delay->base_round_trip =
		MIN(base, delay->base_round_trip + (base - delay->base_round_trip) / 8);
	return extra;
}
