#include "dccd/arrivals.h"

#include <stdlib.h>

#include "common/xalloc.h"

#define ARRIVALS_KEPT 16
#define BATCH_TIME (135 * MSEC) /* ARRIVALS_KEPT - 1 batches span at least two seconds */

struct arrival {
	uint32_t place; /* of the batch's first byte */
	usec last;      /* when its last byte was read */
};

void arrivals_note(struct arrivals *a, uint32_t place, usec now)
{
	if (a->ring == NULL)
		a->ring = xcalloc(ARRIVALS_KEPT, sizeof(*a->ring));
	if (now - a->began >= BATCH_TIME) {
		a->newest = (a->newest + 1) % ARRIVALS_KEPT;
		a->ring[a->newest].place = place;
		a->began = now;
	}
	a->ring[a->newest].last = now;
}

uint32_t arrivals_after(const struct arrivals *a, usec when, uint32_t end)
{
	for (unsigned i = 1; a->ring != NULL && i <= ARRIVALS_KEPT; i++) {
		const struct arrival *batch = &a->ring[(a->newest + i) % ARRIVALS_KEPT];

		if (batch->last != 0 && batch->last > when)
			return batch->place;
	}
	return end;
}

void arrivals_clear(struct arrivals *a)
{
	free(a->ring);
	*a = (struct arrivals){0};
}
