#include "chiod/line/ldisc.h"

#include <stdlib.h>
#include <sys/param.h>

#include "chiod/discipline/discipline.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define CONVERTED_FULL 4096 /* of the line's output, beyond which no more is converted */
#define END_OF_LINE CTL_RUN /* a mark in `cooked`, which never sees the link */

/* The DCC echoes printing characters byte by byte, and leaves every control to us. */
#define STRATEGY (BREAK_CONTROL | STRATEGY_EST | STRATEGY_EAGER)

struct ldisc {
	struct line *line;
	ldisc_interrupt_fn *interrupt;
	void *arg;
	struct discipline *discipline;
	struct sink terminal;

	struct queue raw;
	size_t echoed; /* bytes at its front */
	/* A twin that sees type-ahead as it comes, so that an interrupt needn't wait for a read. */
	struct discipline *scout;

	struct queue cooked;
	bool waiting; /* the program has found no line, and none has been finished since */
	bool typing;  /* a printing character has been taken since the last line */
	size_t tags;  /* sent and not yet back */

	struct queue output;
	struct event *idle;
	usec idle_since;
};

static void discard(void *arg, const void *bytes, size_t len)
{
}

static const struct sink nowhere = {discard, NULL};

static void print(void *arg, const void *bytes, size_t len)
{
	struct line *line = arg;

	if (line->output.len < 2 * ECHO_BACKLOG_MAX)
		line_write(line, bytes, len);
}

static void convert(struct ldisc *c, size_t limit)
{
	while (!queue_empty(&c->output) && queue_weight(&c->line->output) < limit) {
		struct queue_cursor cursor = queue_seek(&c->output, 0);
		const struct mark *mark = queue_mark(&c->output);
		const uint8_t *data;
		size_t len;

		if (mark != NULL) {
			line_write_mark(c->line, mark->code);
			queue_drop_mark(&c->output);
			continue;
		}
		len = queue_next(&cursor, &data);
		len = discipline_write(c->discipline, data, MIN(len, queue_run(&c->output)),
				       CONVERTED_FULL, &c->terminal);
		queue_drop(&c->output, len);
		if (queue_run(&c->output) == 0)
			discipline_flush(c->discipline, &c->terminal);
	}
}

static void finish(struct ldisc *c, const struct discipline_result *result, uint8_t mark)
{
	queue_put(&c->cooked, result->text, result->len);
	queue_put_mark(&c->cooked, mark, 0);
	c->waiting = c->typing = false;
}

static bool interrupts(enum discipline_outcome outcome)
{
	return outcome == DISCIPLINE_BREAK || outcome == DISCIPLINE_QUIT;
}

static void take(struct ldisc *c, struct discipline_result result)
{
	if (interrupts(result.outcome)) {
		c->typing = false;
		c->interrupt(c->arg, result.outcome == DISCIPLINE_QUIT);
	} else if (result.outcome == DISCIPLINE_LINE && options_raw(ldisc_options(c))) {
		queue_put(&c->cooked, result.text, result.len);
	} else if (result.outcome == DISCIPLINE_LINE) {
		finish(c, &result, END_OF_LINE);
	} else if (result.outcome == DISCIPLINE_EOF) {
		finish(c, &result, CTL_HUP);
	} else if (result.outcome != DISCIPLINE_MORE) {
		finish(c, &(struct discipline_result){0}, CTL_SUB);
	}
}

static void dismiss_scout(struct ldisc *c)
{
	if (c->scout != NULL)
		discipline_destroy(c->scout);
	c->scout = NULL;
}

/* Feeds the discipline for as long as the program waits; or everything, unseen, at an end. */
static void cook(struct ldisc *c, bool ending)
{
	const struct sink *echo = ending ? &nowhere : &c->terminal;

	while (!queue_empty(&c->raw) && (c->waiting || ending)) {
		const struct mark *mark = queue_mark(&c->raw);
		bool echoed = c->echoed > 0;
		uint8_t byte;

		if (mark == NULL) {
			queue_take(&c->raw, &byte, 1);
			c->echoed -= echoed;
			c->typing |= byte >= ' ';
			take(c, discipline_feed(c->discipline, byte, echoed, echo));
			continue;
		}
		byte = mark->code;
		queue_drop_mark(&c->raw);
		if (byte == CTL_CBREAK)
			take(c, discipline_break(c->discipline, echo));
		else
			finish(c, &(struct discipline_result){0}, byte);
	}
	if (queue_empty(&c->raw))
		dismiss_scout(c);
}

static struct discipline *scout(struct ldisc *c)
{
	if (c->scout == NULL)
		c->scout = discipline_create(ldisc_options(c));
	return c->scout;
}

/* An interrupt among the type-ahead discards what came before it. */
static void scouted(struct ldisc *c, enum discipline_outcome outcome)
{
	if (!interrupts(outcome))
		return;
	queue_drop(&c->raw, c->raw.len);
	c->echoed = 0;
	discipline_discard_input(c->discipline);
	c->interrupt(c->arg, outcome == DISCIPLINE_QUIT);
}

size_t ldisc_arrive(struct ldisc *c, const uint8_t *keys, size_t len)
{
	struct queue shown = {0};
	size_t echoed = grants_receive(&c->line->grants, keys, len, &shown);

	grants_confirm(&c->line->grants, 0);
	/* A grant from before the cooker may have printed more than was typed: CR LF for CR. */
	echoed = MIN(echoed, shown.len);
	queue_clear(&shown);
	line_record_output(c->line, keys, echoed);
	c->idle_since = loop_now();
	return echoed;
}

void ldisc_keys(struct ldisc *c, const uint8_t *keys, size_t len, size_t echoed)
{
	for (size_t i = 0; i < len; i++) {
		queue_put(&c->raw, &keys[i], 1);
		if (i < echoed)
			c->echoed = c->raw.len;
		if (c->waiting)
			cook(c, false);
		else
			scouted(c, discipline_feed(scout(c), keys[i], false, &nowhere).outcome);
	}
}

void ldisc_adopt(struct ldisc *c, struct queue *keys, size_t echoed)
{
	queue_append(&c->raw, keys);
	c->echoed = echoed;
}

static void end_input(struct ldisc *c)
{
	struct discipline_result partial;

	cook(c, true);
	partial = discipline_take_partial(c->discipline);
	queue_put(&c->cooked, partial.text, partial.len);
	c->typing = false;
}

void ldisc_mark(struct ldisc *c, enum control code)
{
	if (code == CTL_TAG && c->tags > 0)
		c->tags--;
	if (code == CTL_HUP) {
		c->tags = 0;
		end_input(c);
		finish(c, &(struct discipline_result){0}, code);
		queue_clear(&c->output);
		discipline_reset(c->discipline);
		return;
	}
	if (code == CTL_CBREAK && !c->waiting) {
		enum discipline_outcome outcome = discipline_break(scout(c), &nowhere).outcome;

		scouted(c, outcome);
		if (interrupts(outcome))
			return;
	}
	queue_put_mark(&c->raw, code, 0);
	cook(c, false);
}

void ldisc_end_line(struct ldisc *c)
{
	size_t before = c->cooked.len;

	end_input(c);
	finish(c, &(struct discipline_result){0}, c->cooked.len > before ? END_OF_LINE : CTL_HUP);
}

enum read_stop ldisc_read(struct ldisc *c, struct queue *out, size_t max, bool peek)
{
	struct queue_cursor cursor;
	const uint8_t *data;
	size_t run, len;
	uint8_t code;

	if (!peek && c->cooked.marks == 0 && !c->waiting) {
		c->waiting = true;
		c->idle_since = loop_now();
		if (!queue_empty(&c->raw) && queue_empty(&c->output))
			discipline_begin_read(c->discipline, &c->terminal);
		cook(c, false);
	}
	run = queue_run(&c->cooked);
	cursor = queue_seek(&c->cooked, 0);
	for (size_t left = len = MIN(run, max), n; left > 0; left -= n) {
		n = queue_next(&cursor, &data);
		n = MIN(n, left);
		queue_put(out, data, n);
	}
	if (!peek)
		queue_drop(&c->cooked, len);
	if (len < run || c->cooked.marks == 0)
		return len == max ? READ_COUNT : READ_EMPTY;
	code = c->cooked.first->code;
	if (!peek)
		queue_drop_mark(&c->cooked);
	return code == END_OF_LINE ? READ_BREAK : echo_host_stop_at(code);
}

bool ldisc_ready(const struct ldisc *c)
{
	return !queue_empty(&c->cooked) || !queue_empty(&c->raw);
}

bool ldisc_waiting(const struct ldisc *c)
{
	return c->waiting;
}

void ldisc_suspend(struct ldisc *c)
{
	c->waiting = false;
	grants_revoke(&c->line->grants, STRATEGY);
}

void ldisc_flush_input(struct ldisc *c)
{
	struct queue kept = {0};

	queue_drop(&c->raw, c->raw.len);
	c->echoed = 0;
	c->typing = false;
	discipline_discard_input(c->discipline);
	queue_drop(&c->cooked, c->cooked.len);
	for (; c->cooked.marks > 0; queue_drop_mark(&c->cooked))
		if (c->cooked.first->code != END_OF_LINE)
			queue_put_mark(&kept, c->cooked.first->code, 0);
	queue_append(&c->cooked, &kept);
}

void ldisc_write(struct ldisc *c, const uint8_t *data, size_t len)
{
	queue_put(&c->output, data, len);
}

void ldisc_write_queue(struct ldisc *c, struct queue *from, size_t len)
{
	queue_move(&c->output, from, len);
}

void ldisc_write_mark(struct ldisc *c, enum control code)
{
	if (code == CTL_TAG) {
		c->tags++;
		ldisc_suspend(c);
	}
	queue_put_mark(&c->output, code, 0);
}

void ldisc_flush_output(struct ldisc *c)
{
	queue_drop(&c->output, c->output.len);
	line_flush_output(c->line);
	discipline_discard_output(c->discipline, &c->terminal);
}

size_t ldisc_input_weight(const struct ldisc *c)
{
	return queue_weight(&c->raw) + queue_weight(&c->cooked);
}

size_t ldisc_output_weight(const struct ldisc *c)
{
	return queue_weight(&c->output);
}

static usec idle_deadline(const struct ldisc *c)
{
	unsigned idle = ldisc_options(c)->idle;

	if (idle == 0 || !c->waiting || !c->line->in_call)
		return NEVER;
	return MAX(c->idle_since, c->line->active) + idle * SEC;
}

static void on_idle(evutil_socket_t fd, short what, void *arg)
{
	struct ldisc *c = arg;

	if (idle_deadline(c) <= loop_now()) {
		log_notice("line %s: logged off after %u s without a key", c->line->name,
			   ldisc_options(c)->idle);
		line_hang_up(c->line);
		c->idle_since = loop_now();
	}
	loop_at(c->idle, idle_deadline(c));
}

void ldisc_update(struct ldisc *c, enum ldisc_echo echo)
{
	size_t room;

	convert(c, CONVERTED_FULL);
	if (!c->waiting || !c->line->in_call || !queue_empty(&c->output))
		return;
	if (!evtimer_pending(c->idle, NULL))
		loop_at(c->idle, idle_deadline(c));
	discipline_begin_read(c->discipline, &c->terminal);
	room = discipline_echo_room(c->discipline);
	if (room > 0 && c->tags == 0 &&
	    (echo == LDISC_ECHO_LOCAL || (echo == LDISC_ECHO_CAUTIOUS && c->typing)))
		grants_offer(&c->line->grants, STRATEGY, room);
}

const struct options *ldisc_options(const struct ldisc *c)
{
	return discipline_options(c->discipline);
}

/* What was written under the old options is converted by them, unless that would be vast. */
void ldisc_configure(struct ldisc *c, const struct options *options)
{
	convert(c, ECHO_BACKLOG_MAX);
	if (options_raw(options) && !options_raw(ldisc_options(c))) {
		struct discipline_result partial = discipline_take_partial(c->discipline);

		queue_put(&c->cooked, partial.text, partial.len);
	}
	grants_revoke(&c->line->grants, STRATEGY);
	discipline_configure(c->discipline, options, &c->terminal);
	dismiss_scout(c);
	loop_at(c->idle, idle_deadline(c));
}

struct ldisc *ldisc_create(struct line *line, const struct options *options,
			   ldisc_interrupt_fn *interrupt, void *arg)
{
	struct ldisc *c = xcalloc(1, sizeof(*c));

	c->line = line;
	c->interrupt = interrupt;
	c->arg = arg;
	c->discipline = discipline_create(options);
	c->terminal = (struct sink){print, line};
	c->idle = loop_timer(on_idle, c);
	return c;
}

void ldisc_destroy(struct ldisc *c, struct queue *rest)
{
	struct discipline_result partial = discipline_take_partial(c->discipline);

	convert(c, ECHO_BACKLOG_MAX);
	discipline_end_output(c->discipline, &c->terminal);
	line_write_queue(c->line, &c->output, c->output.len);
	queue_clear(&c->output);
	grants_revoke(&c->line->grants, STRATEGY);

	queue_put(&c->cooked, partial.text, partial.len);
	queue_append(&c->cooked, &c->raw);
	while (!queue_empty(&c->cooked)) {
		const struct mark *mark;

		queue_move(rest, &c->cooked, queue_run(&c->cooked));
		if ((mark = queue_mark(&c->cooked)) == NULL)
			break;
		if (mark->code != END_OF_LINE && mark->code != CTL_CBREAK)
			queue_put_mark(rest, mark->code, 0);
		queue_drop_mark(&c->cooked);
	}
	dismiss_scout(c);
	discipline_destroy(c->discipline);
	loop_free(&c->idle);
	free(c);
}
