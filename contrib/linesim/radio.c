#include "contrib/linesim/radio.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"

#define HANG_TIME (5 * MSEC) /* the transmitter stays keyed through a pause this short */
#define BUFFER_STEP 8        /* bytes enter the buffer this many at a time */

struct radio_span {
	TAILQ_ENTRY(radio_span) entry;
	double from, to;
};

void radio_init(struct radio *radio)
{
	*radio = (struct radio){0};
	TAILQ_INIT(&radio->spans);
}

void radio_forget(struct radio *radio, double before)
{
	struct radio_span *span = TAILQ_FIRST(&radio->spans), *next;

	for (; span != NULL && span->to + HANG_TIME < before; span = next) {
		next = TAILQ_NEXT(span, entry);
		TAILQ_REMOVE(&radio->spans, span, entry);
		free(span);
	}
}

void radio_clear(struct radio *radio)
{
	radio_forget(radio, INFINITY);
}

/* Returns the span in which bytes that are ready at `ready` are sent, keying up if need be. */
static struct radio_span *key(struct radio *radio, const struct radio_config *config, double ready)
{
	struct radio_span *span = TAILQ_LAST(&radio->spans, radio_spans);

	if (span != NULL && ready <= span->to + HANG_TIME)
		return span;
	span = xmalloc(sizeof(*span));
	span->from = ready;
	span->to = ready + (config->key_up_discards ? 0 : (double)config->key_up);
	TAILQ_INSERT_TAIL(&radio->spans, span, entry);
	radio->packet_left = 0;
	return span;
}

/*
 * Returns how many of `len` bytes belong to the present packet, whose fate it draws if it
 * is new.
 */
static size_t take_packet(struct radio *radio, const struct radio_config *config, size_t len,
			  uint64_t *prng)
{
	if (radio->packet_left == 0) {
		radio->packet_left = config->packet;
		radio->packet_lost = (double)prng_next(prng) * 0x1p-64 < config->packet_loss;
	}
	len = MIN(len, radio->packet_left);
	radio->packet_left -= len;
	return len;
}

struct radio_burst radio_send(struct radio *radio, const struct radio_config *config, size_t len,
			      double start, double pitch, uint64_t *prng)
{
	struct radio_span *span = key(radio, config, start);
	struct radio_burst burst = {
		.taken = config->buffer > 0 ? MIN(len, BUFFER_STEP) : len,
		.pitch = config->rate > 0 ? fmax((double)SEC / config->rate, pitch) : pitch,
		.audible_from = span->from + (double)config->key_up,
	};

	if (config->packet > 0) {
		burst.taken = take_packet(radio, config, len, prng);
		start += (double)burst.taken * pitch; /* a packet waits until it is complete */
	}
	burst.len = burst.taken;
	if (config->buffer > 0 && burst.pitch > 0) {
		double waiting = (span->to - fmax(start, burst.audible_from)) / burst.pitch;

		burst.len = (size_t)fmin(fmax((double)config->buffer - fmax(waiting, 0), 0),
					 (double)burst.taken);
	}
	burst.start = fmax(span->to, start);
	span->to = burst.start + (double)burst.len * burst.pitch;
	if (config->packet > 0 && radio->packet_lost)
		burst.len = 0;
	return burst;
}

bool radio_was_keyed(const struct radio *radio, double from, double to)
{
	const struct radio_span *span;

	TAILQ_FOREACH_REVERSE(span, &radio->spans, radio_spans, entry)
	{
		if (span->from < to)
			return span->to > from;
	}
	return false;
}
