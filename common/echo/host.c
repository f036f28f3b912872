#include "common/echo/host.h"

#include <sys/param.h>

#include "common/utf8.h"

/* Less free room than this is not offered as credit, so a mark could wait for it for ever. */
#define ROOM_LEAST 96

void echo_host_init(struct echo_host *h, struct grants *grants, const struct echo_host_user *user,
		    void *arg)
{
	*h = (struct echo_host){
		.grants = grants,
		.user = user,
		.arg = arg,
		.strategy = STRATEGY_DEFAULT,
	};
}

void echo_host_finish(struct echo_host *h)
{
	queue_clear(&h->input);
}

/* Echoes as far as the first break, which ends the program's waiting. Returns how many bytes. */
static size_t echo(struct echo_host *h, uint32_t tail, const uint8_t *data, size_t len)
{
	struct echo_terms terms = {h->strategy, ROOM_ANY};
	struct queue text = {0};
	bool over;

	len = echo_terms_apply(&terms, tail, data, len, &text, &over);
	if (over)
		h->waiting = false;
	if (text.len > 0)
		h->user->print(h->arg, &text);
	return len;
}

/* Counts arriving bytes, and returns how many of them the DCC has dealt with. */
static size_t arrive(struct echo_host *h, const uint8_t *data, size_t len)
{
	struct queue shown = {0};
	size_t handled = grants_receive(h->grants, data, len, &shown);

	if (shown.len > 0)
		h->user->printed(h->arg, &shown);
	grants_confirm(h->grants, 0);
	return handled;
}

void echo_host_receive(struct echo_host *h, const uint8_t *data, size_t len)
{
	uint32_t tail = h->grants->tail;
	size_t done = arrive(h, data, len);

	if (strategy_scan(h->strategy, tail, data, done) < done)
		h->waiting = false;
	if (h->waiting && done < len)
		done += echo(h, utf8_tail(tail, data, done), data + done, len - done);
	if (done > 0)
		h->echoed = h->input.len + done;
	queue_put(&h->input, data, len);
}

void echo_host_skip(struct echo_host *h, uint8_t c)
{
	arrive(h, &c, 1);
}

void echo_host_mark(struct echo_host *h, enum control code)
{
	queue_put_mark(&h->input, code, 0);
	h->waiting = false;
	if (code == CTL_TAG && h->tags > 0)
		h->tags--;
	if (code == CTL_HUP) {
		h->echoed = h->input.len; /* the next call must not show it */
		h->tags = 0;
	}
}

/* Ends local echo until the program has again read all there is. */
static void suspend(struct echo_host *h)
{
	h->waiting = false;
	grants_revoke(h->grants, h->strategy);
}

void echo_host_tag(struct echo_host *h)
{
	h->tags++;
	suspend(h);
}

void echo_host_abandon(struct echo_host *h)
{
	if (!(h->strategy & STRATEGY_EST))
		h->echoed = h->input.len;
	suspend(h);
}

/* How many of the first `limit` bytes come before a break character. */
static size_t find_break(struct echo_host *h, size_t limit)
{
	struct queue_cursor cursor;
	const uint8_t *data;
	uint8_t first[4];
	size_t len;

	if ((h->strategy & BREAK_MASK) == BREAK_ALL) {
		/* An unfinished character is not waited for: it may be binary data. */
		len = MIN(limit, sizeof(first));
		queue_copy(&h->input, first, len);
		return MIN(strategy_scan(h->strategy, h->read_tail, first, len),
			   MAX(queue_run(&h->input), 1) - 1);
	}
	cursor = queue_seek(&h->input, h->plain);
	while (h->plain < limit && (len = queue_next(&cursor, &data)) > 0) {
		size_t plain = strategy_scan(h->strategy, 0, data, len);

		h->plain += plain;
		if (plain < len)
			break;
	}
	return MIN(h->plain, limit);
}

void echo_host_set(struct echo_host *h, unsigned strategy)
{
	if (strategy == h->strategy)
		return;
	h->strategy = strategy;
	h->plain = 0;
	grants_revoke(h->grants, strategy);
	if (find_break(h, h->input.len) < h->input.len)
		h->waiting = false;
}

void echo_host_resume(struct echo_host *h)
{
	/*
	 * A plain pipe needs no RER. A password does, although nothing is echoed: keys typed
	 * under that RER stay unechoed, even if they arrive after echo is on again.
	 */
	bool pipe = (h->strategy & (STRATEGY_EST | STRATEGY_EAGER | BREAK_MASK)) == STRATEGY_EAGER;

	if (h->waiting && h->tags == 0 && !pipe)
		grants_offer(h->grants, h->strategy, ROOM_ANY);
}

enum read_stop echo_host_stop_at(uint8_t code)
{
	return code == CTL_TAG ? READ_TAG : code == CTL_HUP ? READ_EOF : READ_LOST;
}

size_t echo_host_peek(struct echo_host *h, uint8_t *buf, size_t max, enum read_stop *why)
{
	size_t limit = MIN(queue_run(&h->input), max), len = find_break(h, limit);
	const struct mark *mark = h->input.first;

	if (len < limit) {
		*why = READ_BREAK;
		len++;
	} else if (len == max) {
		*why = READ_COUNT;
	} else if (mark == NULL) {
		*why = READ_EMPTY;
	} else {
		*why = echo_host_stop_at(mark->code);
	}
	queue_copy(&h->input, buf, len);
	return len;
}

static void drop(struct echo_host *h, size_t len)
{
	queue_drop(&h->input, len);
	h->echoed -= MIN(h->echoed, len);
	h->plain -= MIN(h->plain, len);
}

size_t echo_host_read(struct echo_host *h, uint8_t *buf, size_t max, enum read_stop *why)
{
	size_t len = echo_host_peek(h, buf, max, why), done = MIN(h->echoed, len);

	if (done < len)
		echo(h, utf8_tail(h->read_tail, buf, done), buf + done, len - done);
	h->read_tail = utf8_tail(h->read_tail, buf, len);
	drop(h, len);
	if (*why == READ_EMPTY)
		h->waiting = true;
	else if (*why != READ_BREAK && *why != READ_COUNT)
		queue_drop_mark(&h->input);
	if (*why == READ_EOF)
		h->read_tail = 0;
	return len;
}

bool echo_host_ready(struct echo_host *h)
{
	if (h->input.marks > 0 || (h->strategy & STRATEGY_EAGER && h->input.len > 0))
		return true;
	return find_break(h, h->input.len) < h->input.len;
}

bool echo_host_nearly_full(size_t used, size_t size)
{
	return used + MAX(size / 4, ROOM_LEAST) >= size;
}

size_t echo_host_give_up(struct echo_host *h, struct queue *to)
{
	size_t echoed = h->echoed;

	suspend(h);
	queue_append(to, &h->input);
	h->echoed = h->plain = h->tags = 0;
	return echoed;
}

void echo_host_take_back(struct echo_host *h, struct queue *from)
{
	queue_append(&h->input, from);
	h->echoed = h->input.len;
}

void echo_host_flush(struct echo_host *h, bool all)
{
	drop(h, h->input.len);
	h->read_tail = h->grants->tail;
	if (all)
		queue_clear(&h->input);
}
