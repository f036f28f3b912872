#include "common/echo/dcc.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/mux/channel.h"
#include "common/utf8.h"
#include "common/xalloc.h"

/* Bounds on `memory` and on marks in `input`. A host that keeps to the protocol stays below. */
#define MEMORY_MAX (2 * (size_t)CREDIT_MAX)
#define MARKS_MAX 8192

void echo_dcc_init(struct echo_dcc *e, struct queue *input, struct queue *output, bool replay)
{
	*e = (struct echo_dcc){
		.input = input,
		.output = output,
		.replay = replay,
		.strategy = STRATEGY_DEFAULT,
	};
}

void echo_dcc_finish(struct echo_dcc *e)
{
	queue_clear(&e->memory);
	e->local = false;
}

void echo_dcc_set_replay(struct echo_dcc *e, bool replay)
{
	e->replay = replay;
}

static uint64_t oldest(const struct echo_dcc *e)
{
	return e->cseq - e->memory.len;
}

/* The place that the host means by a CSEQ, or the oldest remembered if it is before that. */
static uint64_t place_of(const struct echo_dcc *e, uint32_t cseq)
{
	return e->cseq - MIN((e->cseq - cseq) & COUNT_MASK, e->memory.len);
}

static void forget(struct echo_dcc *e, uint64_t place)
{
	size_t len = place - oldest(e), last = MIN(len, 4);
	uint8_t bytes[4];

	queue_drop(&e->memory, len - last);
	queue_take(&e->memory, bytes, last);
	e->memory_tail = utf8_tail(e->memory_tail, bytes, last);
}

/* Echoes the bytes that follow `handled`, as far as the first break. */
static void run(struct echo_dcc *e, uint32_t tail, const uint8_t *data, size_t len)
{
	size_t before = e->output->len;
	bool over;

	e->handled += echo_terms_apply(&e->terms, tail, data, len, e->output, &over);
	e->shown += e->output->len - before;
	if (over) {
		e->local = false;
		e->barrier = e->handled;
	}
}

void echo_dcc_keys(struct echo_dcc *e, const uint8_t *keys, size_t len)
{
	if (e->local)
		run(e, e->tail, keys, len);
	queue_put(e->input, keys, len);
	queue_put(&e->memory, keys, len);
	e->cseq += len;
	e->tail = utf8_tail(e->tail, keys, len);
	if (e->memory.len > MEMORY_MAX)
		forget(e, e->cseq - MEMORY_MAX);
}

bool echo_dcc_holding(const struct echo_dcc *e)
{
	return e->local && !(e->terms.strategy & STRATEGY_EAGER) &&
	       (e->terms.strategy & BREAK_MASK) != BREAK_ALL;
}

void echo_dcc_stop(struct echo_dcc *e)
{
	if (e->local)
		queue_put_mark(e->input, CTL_EOE, e->grant);
	e->local = false;
}

/* Echoes the remembered keys, which were typed while the RER was on its way. */
static void play(struct echo_dcc *e)
{
	struct queue_cursor cursor = queue_seek(&e->memory, 0);
	uint32_t tail = e->memory_tail;
	const uint8_t *data;
	size_t len;

	while (e->local && (len = queue_next(&cursor, &data)) > 0) {
		run(e, tail, data, len);
		tail = utf8_tail(tail, data, len);
	}
}

/* Whether the host, when it sent an RER, had seen all the input that it needed to. */
static bool in_time(const struct echo_dcc *e, uint32_t cseq)
{
	uint64_t unseen = (e->cseq - cseq) & COUNT_MASK;

	return unseen <= (e->replay ? e->cseq - e->barrier : 0);
}

static void resume(struct echo_dcc *e, uint32_t cseq, uint32_t grant, uint32_t room)
{
	if (e->input->marks > MARKS_MAX)
		return;
	echo_dcc_stop(e);
	if (!in_time(e, cseq)) {
		if (!e->replay)
			queue_put_mark(e->input, CTL_CSYNC, e->cseq & COUNT_MASK);
		return;
	}
	e->handled = e->shown = e->replay ? MAX(place_of(e, cseq), e->handled) : e->cseq;
	forget(e, e->handled);
	e->terms = (struct echo_terms){e->strategy, room == 0 ? ROOM_ANY : room};
	e->grant = grant;
	e->local = true;
	if (e->replay)
		play(e);
	else
		queue_put_mark(e->input, CTL_REC, grant);
}

/* Erases the echo from `cseq` on. The host asks this only for printing characters on one row. */
static void undo(struct echo_dcc *e, uint32_t cseq)
{
	uint64_t place = place_of(e, cseq);
	struct queue_cursor cursor = queue_seek(&e->memory, place - oldest(e));
	size_t left = e->shown > place ? e->shown - place : 0, len;
	const uint8_t *data;
	uint32_t tail = 0;

	while (left > 0 && (len = queue_next(&cursor, &data)) > 0) {
		for (size_t i = 0; i < len && left > 0; i++, left--) {
			tail = tail << 8 | data[i];
			for (unsigned n = utf8_columns(tail); n > 0; n--)
				if (e->output->len < ECHO_BACKLOG_MAX)
					queue_put(e->output, "\b \b", 3);
		}
	}
	e->local = false;
	e->handled = e->shown = e->barrier = place;
}

void echo_dcc_mark(struct echo_dcc *e, enum control code, uint32_t arg)
{
	if (code == CTL_UNDO) {
		undo(e, arg);
	} else if (code == CTL_STR) {
		echo_dcc_stop(e);
		e->strategy = arg;
		e->barrier = e->handled;
	}
}

void echo_dcc_signal(struct echo_dcc *e, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	if (kind == SIGNAL_RER)
		resume(e, args[0], args[1], args[2]);
	else if (kind == SIGNAL_SEEN)
		forget(e, place_of(e, args[0]));
}

void echo_dcc_discard(struct echo_dcc *e, size_t keep)
{
	uint8_t *kept;

	if (keep >= e->input->len)
		return;
	kept = xmalloc(keep);
	queue_drop(e->input, e->input->len - keep);
	queue_take(e->input, kept, keep);
	queue_put_mark(e->input, CTL_CSYNC, (e->cseq - keep) & COUNT_MASK);
	queue_put(e->input, kept, keep);
	free(kept);
	e->local = false;
	e->handled = e->barrier = e->cseq - keep;
}
