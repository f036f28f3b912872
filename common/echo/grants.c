#include "common/echo/grants.h"

#include <stdlib.h>
#include <string.h>

#include "common/utf8.h"
#include "common/xalloc.h"

#define NUMBER_MASK 4095u /* far more RERs than a round trip can hold */
#define SEEN_STEP 2048    /* send SEEN when it lets the DCC forget this many bytes */

void grants_begin(struct grants *g, struct channel *channel, struct queue *output, bool replay)
{
	if (g->channel != NULL) {
		channel_signal_cancel(g->channel, SIGNAL_RER);
		channel_signal_cancel(g->channel, SIGNAL_SEEN);
	}
	free(g->list);
	*g = (struct grants){
		.channel = channel,
		.output = output,
		.replay = replay,
		.told = STRATEGY_DEFAULT,
	};
}

static void drop(struct grants *g, size_t count)
{
	g->count -= count;
	memmove(g->list, g->list + count, g->count * sizeof(g->list[0]));
}

size_t grants_receive(struct grants *g, const uint8_t *data, size_t len, struct queue *shown)
{
	size_t handled = 0;
	bool over = true;

	if (g->count > 0 && g->list[0].confirmed)
		handled = echo_terms_apply(&g->list[0].terms, g->tail, data, len, shown, &over);
	/* The DCC refuses RERs that crossed a break; on a classic link, any character. */
	if (over)
		g->count = 0;
	else if (!g->replay)
		g->count = 1;
	g->cseq += len;
	g->tail = utf8_tail(g->tail, data, len);
	return handled;
}

static void ended(struct grants *g)
{
	uint32_t epoch = g->list[0].epoch;

	/*
	 * What was echoed under one strategy may hold a break of the next, so the DCC
	 * refuses an RER under a new strategy if the host had not yet seen all of that input.
	 */
	do
		drop(g, 1);
	while (g->count > 0 && g->list[0].epoch != epoch && g->list[0].cseq != g->cseq);
}

void grants_mark(struct grants *g, enum control code, uint32_t arg)
{
	size_t i = 0;

	if (code == CTL_CSYNC) {
		if (arg == (g->cseq & COUNT_MASK))
			return;
		g->cseq = g->seen = arg;
		g->count = 0;
		return;
	}
	while (i < g->count && g->list[i].number != arg)
		i++;
	if (i == g->count)
		return;
	drop(g, i);
	if (code == CTL_REC)
		g->list[0].confirmed = true;
	else
		ended(g);
}

void grants_confirm(struct grants *g, size_t keep)
{
	uint32_t place = g->cseq - keep;

	if (g->channel == NULL || (int32_t)(place - g->seen) < SEEN_STEP)
		return;
	g->seen = place;
	channel_signal(g->channel, SIGNAL_SEEN, place & COUNT_MASK);
}

/* Whether the last RER stands, with nothing sent to end it. */
static bool is_open(const struct grants *g)
{
	return g->count > 0 && !g->list[g->count - 1].closed;
}

bool grants_local(const struct grants *g)
{
	return is_open(g) && g->list[g->count - 1].confirmed;
}

void grants_close(struct grants *g)
{
	if (g->count > 0)
		g->list[g->count - 1].closed = true;
}

static void put_mark(struct grants *g, enum control code, uint32_t arg)
{
	queue_put_mark(g->output, code, arg);
	channel_release(g->channel);
}

static void tell(struct grants *g, unsigned strategy)
{
	g->told = strategy;
	g->epoch++;
	grants_close(g);
	put_mark(g, CTL_STR, strategy);
}

bool grants_offer(struct grants *g, unsigned strategy, uint32_t room)
{
	/* An RER passes the queue, so it has to wait for that to be empty (transition 6). */
	if (g->channel == NULL || is_open(g) || g->count == GRANTS_MAX || !queue_empty(g->output) ||
	    channel_signal_waiting(g->channel, SIGNAL_RER))
		return false;
	if (strategy != g->told) {
		tell(g, strategy);
		return false;
	}
	if (g->list == NULL)
		g->list = xcalloc(GRANTS_MAX, sizeof(*g->list));
	g->next_number = (g->next_number + 1) & NUMBER_MASK;
	g->list[g->count++] = (struct grant){
		.terms = {strategy, room},
		.number = g->next_number,
		.cseq = g->cseq,
		.epoch = g->epoch,
		.confirmed = g->replay,
	};
	channel_signal_args(
		g->channel, SIGNAL_RER,
		(uint32_t[]){g->cseq & COUNT_MASK, g->next_number, room == ROOM_ANY ? 0 : room});
	return true;
}

void grants_revoke(struct grants *g, unsigned strategy)
{
	if (g->count > 0 && g->list[g->count - 1].epoch == g->epoch)
		tell(g, strategy);
}

void grants_undo(struct grants *g, uint32_t cseq)
{
	g->count = 0;
	put_mark(g, CTL_UNDO, cseq & COUNT_MASK);
}
