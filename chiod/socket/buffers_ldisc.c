/* The buffers of a line that has a discipline. A struct ldisc holds both input and output. */
#include "chiod/socket/buffers.h"

#include <stdlib.h>

#include "chiod/line/ldisc.h"
#include "common/xalloc.h"

struct cooked {
	struct buffers base;
	struct ldisc *ldisc;
};

static struct ldisc *ldisc_of(const struct buffers *b)
{
	return ((const struct cooked *)b)->ldisc;
}

static size_t cooked_destroy(struct buffers *b, struct queue *rest)
{
	ldisc_destroy(ldisc_of(b), rest);
	free(b);
	return rest->len;
}

static void cooked_configure(struct buffers *b, unsigned strategy, const struct options *options)
{
	if (options != NULL)
		ldisc_configure(ldisc_of(b), options);
}

static struct buffers_state cooked_state(const struct buffers *b)
{
	struct ldisc *ld = ldisc_of(b);

	return (struct buffers_state){
		.input_len = ldisc_input_weight(ld),
		.input_weight = ldisc_input_weight(ld),
		.output_weight = ldisc_output_weight(ld),
		.waiting = ldisc_waiting(ld),
		.options = ldisc_options(ld),
	};
}

static void cooked_update(struct buffers *b)
{
	ldisc_update(ldisc_of(b), LDISC_ECHO_LOCAL);
}

static void cooked_keys(struct buffers *b, const uint8_t *keys, size_t len, bool quit)
{
	ldisc_keys(ldisc_of(b), keys, len, ldisc_arrive(ldisc_of(b), keys, len + quit));
}

static void cooked_mark(struct buffers *b, enum control code)
{
	ldisc_mark(ldisc_of(b), code);
}

static bool cooked_ready(struct buffers *b)
{
	return ldisc_ready(ldisc_of(b));
}

static enum read_stop cooked_read(struct buffers *b, struct queue *out, size_t max, bool peek)
{
	return ldisc_read(ldisc_of(b), out, max, peek);
}

static void cooked_flush_input(struct buffers *b, bool all)
{
	struct ldisc *ld = ldisc_of(b);
	struct queue discarded = {0};

	ldisc_flush_input(ld);
	if (!all)
		return;
	while (ldisc_ready(ld))
		ldisc_read(ld, &discarded, 1, false);
	ldisc_suspend(ld);
	queue_clear(&discarded);
}

static void cooked_abandon(struct buffers *b)
{
	if (!ldisc_options(ldisc_of(b))->printer)
		ldisc_flush_input(ldisc_of(b));
	ldisc_suspend(ldisc_of(b));
}

static void cooked_write(struct buffers *b, struct queue *from, size_t len)
{
	ldisc_write_queue(ldisc_of(b), from, len);
}

static void cooked_write_mark(struct buffers *b, enum control code)
{
	ldisc_write_mark(ldisc_of(b), code);
}

static void cooked_flush_output(struct buffers *b)
{
	ldisc_flush_output(ldisc_of(b));
}

struct buffers *buffers_ldisc(struct line *line, const struct options *options, struct queue *input,
			      size_t echoed, buffers_interrupt_fn *interrupt, void *arg)
{
	static const struct buffers_ops ops = {
		.destroy = cooked_destroy,
		.configure = cooked_configure,
		.state = cooked_state,
		.update = cooked_update,
		.keys = cooked_keys,
		.mark = cooked_mark,
		.ready = cooked_ready,
		.read = cooked_read,
		.flush_input = cooked_flush_input,
		.abandon = cooked_abandon,
		.write = cooked_write,
		.write_mark = cooked_write_mark,
		.flush_output = cooked_flush_output,
	};
	struct cooked *c = xmalloc(sizeof(*c));

	*c = (struct cooked){{&ops}, ldisc_create(line, options, interrupt, arg)};
	ldisc_adopt(c->ldisc, input, echoed);
	return &c->base;
}
