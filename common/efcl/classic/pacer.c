#include "common/efcl/classic/pacer.h"

#include <sys/param.h>

#define BATCH (2 * MSEC)     /* the least time between batches: at most 500 wake-ups a second */
#define CATCH_UP (25 * MSEC) /* the most lateness that a batch makes up for, to avoid bursts */

void classic_pacer_init(struct classic_pacer *pacer, uint32_t rate, usec now)
{
	*pacer = (struct classic_pacer){.rate = rate, .free_at = now, .sent_at = now - BATCH};
}

usec classic_pacer_duration(const struct classic_pacer *pacer, size_t len)
{
	return (usec)len * SEC / pacer->rate;
}

void classic_pacer_begin(struct classic_pacer *pacer, usec now)
{
	usec earliest = now - (pacer->waiting ? CATCH_UP : BATCH);

	pacer->free_at = MAX(pacer->free_at, earliest);
}

bool classic_pacer_ready(const struct classic_pacer *pacer, usec now)
{
	return pacer->free_at <= now;
}

void classic_pacer_add(struct classic_pacer *pacer, size_t len, usec now)
{
	pacer->fraction += (int64_t)len * SEC;
	pacer->free_at += pacer->fraction / pacer->rate;
	pacer->fraction %= pacer->rate;
	pacer->sent_at = now;
}

void classic_pacer_end(struct classic_pacer *pacer, bool waiting)
{
	pacer->waiting = waiting;
}

usec classic_pacer_deadline(const struct classic_pacer *pacer)
{
	return MAX(pacer->free_at, pacer->sent_at + BATCH);
}
