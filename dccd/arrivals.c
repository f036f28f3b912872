#include "dccd/arrivals.h"

#define BATCH_TIME (135 * MSEC) /* ARRIVALS_KEPT - 1 batches span at least two seconds */

void arrivals_note(struct arrivals *a, uint32_t place, usec now)
{
	if (now - a->began >= BATCH_TIME) {
		a->newest = (a->newest + 1) % ARRIVALS_KEPT;
		a->ring[a->newest].place = place;
		a->began = now;
	}
	a->ring[a->newest].last = now;
}

uint32_t arrivals_after(const struct arrivals *a, usec when, uint32_t end)
{
	for (unsigned i = 1; i <= ARRIVALS_KEPT; i++) {
		const struct arrival *batch = &a->ring[(a->newest + i) % ARRIVALS_KEPT];

		if (batch->last != 0 && batch->last > when)
			return batch->place;
	}
	return end;
}
