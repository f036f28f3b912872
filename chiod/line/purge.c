#include "chiod/line/purge.h"

#include <sys/param.h>

#include "common/mux/change.h"

/*
 * Either daemon may be slow to be scheduled. To keep what came after the flush, the DCC is told
 * that it was this much earlier than the link's delay suggests.
 */
#define MARGIN (250 * MSEC)

void purge_begin(struct purge *p, struct channel *channel, usec round_trip)
{
	uint32_t age = MIN((round_trip / 2 + MARGIN) / MSEC, COUNT_MASK);

	p->number = (p->number + 1) & PURGE_NUMBER_MASK;
	p->waiting = true;
	p->discarding = false;
	channel_signal(channel, SIGNAL_PURGE, p->number << PURGE_SHIFT | age);
}

void purge_answered(struct purge *p, uint32_t value)
{
	if (!p->waiting || value >> PURGE_SHIFT != p->number)
		return;
	p->waiting = false;
	p->discarding = true;
	p->end = value & COUNT_MASK;
}

void purge_cancel(struct purge *p)
{
	p->waiting = p->discarding = false;
}

size_t purge_take_stale(struct purge *p, uint32_t received, size_t held)
{
	uint32_t stale = (p->end - (received - (uint32_t)held)) & COUNT_MASK;

	if (!p->discarding)
		return 0;
	if (stale > COUNT_MASK / 2) /* the stale part ended before what is held */
		stale = 0;
	p->discarding = stale > held;
	return MIN(stale, held);
}
