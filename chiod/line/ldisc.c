#include "chiod/line/ldisc.h"

#include <stdlib.h>
#include <sys/param.h>

#include "chiod/discipline/discipline.h"
#include "common/xalloc.h"

/* Output is converted only while the line has fewer than this many bytes queued. */
#define CONVERTED_FULL 4096
/* This mark ends a line in `cooked`. It can borrow CTL_RUN's code because it is never sent. */
#define END_OF_LINE CTL_RUN

/* The DCC echoes printing characters byte by byte, and leaves control characters to the host. */
#define STRATEGY (BREAK_CONTROL | STRATEGY_EST | STRATEGY_EAGER)

struct ldisc {
	struct line *line;
	ldisc_interrupt_fn *interrupt;
	void *arg;
	struct discipline *discipline;
	struct sink terminal; /* writes to `line` */

	struct queue raw; /* keys that `discipline` has not been given yet */
	size_t echoed;    /* bytes at the front of `raw` that are already on the screen */
	/*
	 * A second instance of the discipline, which is given type-ahead as it arrives. It only
	 * finds interrupt keys, so that they act before the program reads. It may be NULL.
	 */
	struct discipline *lookahead;

	struct queue cooked; /* edited input that the program has not read */
	bool waiting; /* the program has asked for a line, and none has been finished since */
	bool typing;  /* the line being typed has had a printing character */
	size_t tags;  /* CTL_TAG marks that were sent and have not come back */

	struct queue output; /* the program's output, before conversion */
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

static void convert_output(struct ldisc *ld, size_t limit)
{
	while (!queue_empty(&ld->output) && queue_weight(&ld->line->output) < limit) {
		struct queue_cursor cursor = queue_seek(&ld->output, 0);
		const struct mark *mark = queue_mark(&ld->output);
		const uint8_t *data;
		size_t len;

		if (mark != NULL) {
			line_write_mark(ld->line, mark->code);
			queue_drop_mark(&ld->output);
			continue;
		}
		len = queue_next(&cursor, &data);
		len = discipline_write(ld->discipline, data, MIN(len, queue_run(&ld->output)),
				       CONVERTED_FULL, &ld->terminal);
		queue_drop(&ld->output, len);
		if (queue_run(&ld->output) == 0)
			discipline_flush(ld->discipline, &ld->terminal);
	}
}

static void finish_line(struct ldisc *ld, const struct discipline_result *result, uint8_t mark)
{
	queue_put(&ld->cooked, result->text, result->len);
	queue_put_mark(&ld->cooked, mark, 0);
	ld->waiting = ld->typing = false;
}

static bool interrupts(enum discipline_outcome outcome)
{
	return outcome == DISCIPLINE_BREAK || outcome == DISCIPLINE_QUIT;
}

static void handle_result(struct ldisc *ld, struct discipline_result result)
{
	if (interrupts(result.outcome)) {
		ld->typing = false;
		ld->interrupt(ld->arg, result.outcome == DISCIPLINE_QUIT);
	} else if (result.outcome == DISCIPLINE_LINE && options_raw(ldisc_options(ld))) {
		queue_put(&ld->cooked, result.text, result.len);
	} else if (result.outcome == DISCIPLINE_LINE) {
		finish_line(ld, &result, END_OF_LINE);
	} else if (result.outcome == DISCIPLINE_EOF) {
		finish_line(ld, &result, CTL_HUP);
	} else if (result.outcome != DISCIPLINE_MORE) {
		finish_line(ld, &(struct discipline_result){0}, CTL_SUB);
	}
}

static void free_lookahead(struct ldisc *ld)
{
	if (ld->lookahead != NULL)
		discipline_destroy(ld->lookahead);
	ld->lookahead = NULL;
}

/*
 * Feeds `raw` to the discipline for as long as the program is waiting for a line. If `ending`
 * is set, feeds all of it, without echo.
 */
static void cook(struct ldisc *ld, bool ending)
{
	const struct sink *echo = ending ? &nowhere : &ld->terminal;

	while (!queue_empty(&ld->raw) && (ld->waiting || ending)) {
		const struct mark *mark = queue_mark(&ld->raw);
		bool echoed = ld->echoed > 0;
		uint8_t byte;

		if (mark == NULL) {
			queue_take(&ld->raw, &byte, 1);
			ld->echoed -= echoed;
			ld->typing |= byte >= ' ';
			handle_result(ld, discipline_feed(ld->discipline, byte, echoed, echo));
			continue;
		}
		byte = mark->code;
		queue_drop_mark(&ld->raw);
		if (byte == CTL_CBREAK)
			handle_result(ld, discipline_break(ld->discipline, echo));
		else
			finish_line(ld, &(struct discipline_result){0}, byte);
	}
	if (queue_empty(&ld->raw))
		free_lookahead(ld);
}

static struct discipline *get_lookahead(struct ldisc *ld)
{
	if (ld->lookahead == NULL)
		ld->lookahead = discipline_create(ldisc_options(ld));
	return ld->lookahead;
}

/* If `lookahead` has found an interrupt, discards the type-ahead before it and reports it. */
static void handle_lookahead(struct ldisc *ld, enum discipline_outcome outcome)
{
	if (!interrupts(outcome))
		return;
	queue_drop(&ld->raw, ld->raw.len);
	ld->echoed = 0;
	discipline_discard_input(ld->discipline);
	ld->interrupt(ld->arg, outcome == DISCIPLINE_QUIT);
}

size_t ldisc_arrive(struct ldisc *ld, const uint8_t *keys, size_t len)
{
	struct queue shown = {0};
	size_t echoed = grants_receive(&ld->line->grants, keys, len, &shown);

	grants_confirm(&ld->line->grants, 0);
	/* Under a strategy from before this ldisc, the DCC may not have printed every key. */
	echoed = MIN(echoed, shown.len);
	queue_clear(&shown);
	line_record_output(ld->line, keys, echoed);
	return echoed;
}

void ldisc_keys(struct ldisc *ld, const uint8_t *keys, size_t len, size_t echoed)
{
	for (size_t i = 0; i < len; i++) {
		queue_put(&ld->raw, &keys[i], 1);
		if (i < echoed)
			ld->echoed = ld->raw.len;
		if (ld->waiting)
			cook(ld, false);
		else
			handle_lookahead(
				ld, discipline_feed(get_lookahead(ld), keys[i], false, &nowhere)
					    .outcome);
	}
}

void ldisc_adopt(struct ldisc *ld, struct queue *keys, size_t echoed)
{
	queue_append(&ld->raw, keys);
	ld->echoed = echoed;
}

static void end_input(struct ldisc *ld)
{
	struct discipline_result partial;

	cook(ld, true);
	partial = discipline_take_partial(ld->discipline);
	queue_put(&ld->cooked, partial.text, partial.len);
	ld->typing = false;
}

void ldisc_mark(struct ldisc *ld, enum control code)
{
	if (code == CTL_TAG && ld->tags > 0)
		ld->tags--;
	if (code == CTL_HUP) {
		ld->tags = 0;
		end_input(ld);
		finish_line(ld, &(struct discipline_result){0}, code);
		queue_clear(&ld->output);
		discipline_reset(ld->discipline);
		return;
	}
	if (code == CTL_CBREAK && !ld->waiting) {
		enum discipline_outcome outcome =
			discipline_break(get_lookahead(ld), &nowhere).outcome;

		handle_lookahead(ld, outcome);
		if (interrupts(outcome))
			return;
	}
	queue_put_mark(&ld->raw, code, 0);
	cook(ld, false);
}

void ldisc_end_line(struct ldisc *ld)
{
	size_t before = ld->cooked.len;

	end_input(ld);
	finish_line(ld, &(struct discipline_result){0},
		    ld->cooked.len > before ? END_OF_LINE : CTL_HUP);
}

/* Under a discipline, only the time that the program waits for a line counts as idle. */
static void update_idle(struct ldisc *ld)
{
	line_limit_idle(ld->line, ld->waiting ? (int)ldisc_options(ld)->idle : 0);
}

enum read_stop ldisc_read(struct ldisc *ld, struct queue *out, size_t max, bool peek)
{
	struct queue_cursor cursor;
	const uint8_t *data;
	size_t run, len;
	uint8_t code;

	if (!peek && ld->cooked.marks == 0 && !ld->waiting) {
		update_idle(ld); /* the last wait is over, so the time counts from now */
		ld->waiting = true;
		if (!queue_empty(&ld->raw) && queue_empty(&ld->output))
			discipline_begin_read(ld->discipline, &ld->terminal);
		cook(ld, false);
	}
	run = queue_run(&ld->cooked);
	cursor = queue_seek(&ld->cooked, 0);
	for (size_t left = len = MIN(run, max), n; left > 0; left -= n) {
		n = queue_next(&cursor, &data);
		n = MIN(n, left);
		queue_put(out, data, n);
	}
	if (!peek)
		queue_drop(&ld->cooked, len);
	if (len < run || ld->cooked.marks == 0)
		return len == max ? READ_COUNT : READ_EMPTY;
	code = ld->cooked.first->code;
	if (!peek)
		queue_drop_mark(&ld->cooked);
	return code == END_OF_LINE ? READ_BREAK : echo_host_stop_at(code);
}

bool ldisc_ready(const struct ldisc *ld)
{
	return !queue_empty(&ld->cooked) || !queue_empty(&ld->raw);
}

bool ldisc_waiting(const struct ldisc *ld)
{
	return ld->waiting;
}

void ldisc_suspend(struct ldisc *ld)
{
	ld->waiting = false;
	grants_revoke(&ld->line->grants, STRATEGY);
}

void ldisc_flush_input(struct ldisc *ld)
{
	struct queue kept = {0};

	queue_drop(&ld->raw, ld->raw.len);
	ld->echoed = 0;
	ld->typing = false;
	discipline_discard_input(ld->discipline);
	queue_drop(&ld->cooked, ld->cooked.len);
	for (; ld->cooked.marks > 0; queue_drop_mark(&ld->cooked))
		if (ld->cooked.first->code != END_OF_LINE)
			queue_put_mark(&kept, ld->cooked.first->code, 0);
	queue_append(&ld->cooked, &kept);
}

void ldisc_write(struct ldisc *ld, const uint8_t *data, size_t len)
{
	queue_put(&ld->output, data, len);
}

void ldisc_write_queue(struct ldisc *ld, struct queue *from, size_t len)
{
	queue_move(&ld->output, from, len);
}

void ldisc_write_mark(struct ldisc *ld, enum control code)
{
	if (code == CTL_TAG) {
		ld->tags++;
		ldisc_suspend(ld);
	}
	queue_put_mark(&ld->output, code, 0);
}

void ldisc_flush_output(struct ldisc *ld)
{
	queue_drop(&ld->output, ld->output.len);
	line_flush_output(ld->line);
	discipline_discard_output(ld->discipline, &ld->terminal);
}

size_t ldisc_input_weight(const struct ldisc *ld)
{
	return queue_weight(&ld->raw) + queue_weight(&ld->cooked);
}

size_t ldisc_output_weight(const struct ldisc *ld)
{
	return queue_weight(&ld->output);
}

void ldisc_update(struct ldisc *ld, enum ldisc_echo echo)
{
	size_t room;

	update_idle(ld);
	convert_output(ld, CONVERTED_FULL);
	if (!ld->waiting || !ld->line->in_call || !queue_empty(&ld->output))
		return;
	discipline_begin_read(ld->discipline, &ld->terminal);
	room = discipline_echo_room(ld->discipline);
	if (room > 0 && ld->tags == 0 &&
	    (echo == LDISC_ECHO_LOCAL || (echo == LDISC_ECHO_CAUTIOUS && ld->typing)))
		grants_offer(&ld->line->grants, STRATEGY, room);
}

const struct options *ldisc_options(const struct ldisc *ld)
{
	return discipline_options(ld->discipline);
}

/* Output that is already queued is converted with the old options, up to ECHO_BACKLOG_MAX bytes. */
void ldisc_configure(struct ldisc *ld, const struct options *options)
{
	convert_output(ld, ECHO_BACKLOG_MAX);
	if (options_raw(options) && !options_raw(ldisc_options(ld))) {
		struct discipline_result partial = discipline_take_partial(ld->discipline);

		queue_put(&ld->cooked, partial.text, partial.len);
	}
	grants_revoke(&ld->line->grants, STRATEGY);
	discipline_configure(ld->discipline, options, &ld->terminal);
	free_lookahead(ld);
	update_idle(ld);
}

struct ldisc *ldisc_create(struct line *line, const struct options *options,
			   ldisc_interrupt_fn *interrupt, void *arg)
{
	struct ldisc *ld = xcalloc(1, sizeof(*ld));

	ld->line = line;
	ld->interrupt = interrupt;
	ld->arg = arg;
	ld->discipline = discipline_create(options);
	ld->terminal = (struct sink){print, line};
	update_idle(ld);
	return ld;
}

void ldisc_destroy(struct ldisc *ld, struct queue *rest)
{
	struct discipline_result partial = discipline_take_partial(ld->discipline);

	convert_output(ld, ECHO_BACKLOG_MAX);
	discipline_end_output(ld->discipline, &ld->terminal);
	line_write_queue(ld->line, &ld->output, ld->output.len);
	queue_clear(&ld->output);
	grants_revoke(&ld->line->grants, STRATEGY);

	queue_put(&ld->cooked, partial.text, partial.len);
	queue_append(&ld->cooked, &ld->raw);
	while (!queue_empty(&ld->cooked)) {
		const struct mark *mark;

		queue_move(rest, &ld->cooked, queue_run(&ld->cooked));
		if ((mark = queue_mark(&ld->cooked)) == NULL)
			break;
		if (mark->code != END_OF_LINE && mark->code != CTL_CBREAK)
			queue_put_mark(rest, mark->code, 0);
		queue_drop_mark(&ld->cooked);
	}
	free_lookahead(ld);
	discipline_destroy(ld->discipline);
	line_limit_idle(ld->line, LINE_IDLE_CONFIGURED);
	free(ld);
}
