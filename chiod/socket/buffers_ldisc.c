/* Under a discipline, a cooker holds both the input and the output. */
#include "chiod/socket/buffers.h"

#include <stdlib.h>

#include "chiod/line/ldisc.h"
#include "common/xalloc.h"

struct cooked {
	struct buffers base;
	struct ldisc *ldisc;
};

static struct ldisc *cooker_of(const struct buffers *b)
{
	return ((const struct cooked *)b)->ldisc;
}

static size_t cooked_destroy(struct buffers *b, struct queue *rest)
{
	ldisc_destroy(cooker_of(b), rest);
	free(b);
	return rest->len;
}

static void cooked_configure(struct buffers *b, unsigned strategy, const struct options *options)
{
	if (options != NULL)
		ldisc_configure(cooker_of(b), options);
}

static struct buffers_state cooked_state(const struct buffers *b)
{
	struct ldisc *c = cooker_of(b);

	return (struct buffers_state){
		.input_len = ldisc_input_weight(c),
		.input_weight = ldisc_input_weight(c),
		.output_weight = ldisc_output_weight(c),
		.waiting = ldisc_waiting(c),
		.options = ldisc_options(c),
	};
}

static void cooked_settle(struct buffers *b)
{
	ldisc_update(cooker_of(b), LDISC_ECHO_LOCAL);
}

static void cooked_keys(struct buffers *b, const uint8_t *keys, size_t len, bool quit)
{
	ldisc_keys(cooker_of(b), keys, len, ldisc_arrive(cooker_of(b), keys, len + quit));
}

static void cooked_mark(struct buffers *b, enum control code)
{
	ldisc_mark(cooker_of(b), code);
}

static bool cooked_ready(struct buffers *b)
{
	return ldisc_ready(cooker_of(b));
}

static enum read_stop cooked_read(struct buffers *b, struct queue *out, size_t max, bool peek)
{
	return ldisc_read(cooker_of(b), out, max, peek);
}

static void cooked_flush_input(struct buffers *b, bool all)
{
	struct ldisc *c = cooker_of(b);
	struct queue nothing = {0};

	ldisc_flush_input(c);
	if (!all)
		return;
	while (ldisc_ready(c))
		ldisc_read(c, &nothing, 1, false);
	ldisc_suspend(c);
	queue_clear(&nothing);
}

static void cooked_abandon(struct buffers *b)
{
	if (!ldisc_options(cooker_of(b))->printer)
		ldisc_flush_input(cooker_of(b));
	ldisc_suspend(cooker_of(b));
}

static void cooked_write(struct buffers *b, struct queue *from, size_t len)
{
	ldisc_write_queue(cooker_of(b), from, len);
}

static void cooked_write_mark(struct buffers *b, enum control code)
{
	ldisc_write_mark(cooker_of(b), code);
}

static void cooked_flush_output(struct buffers *b)
{
	ldisc_flush_output(cooker_of(b));
}

struct buffers *buffers_ldisc(struct line *line, const struct options *options, struct queue *input,
			      size_t echoed, buffers_interrupt_fn *interrupt, void *arg)
{
	static const struct buffers_ops ops = {
		.destroy = cooked_destroy,
		.configure = cooked_configure,
		.state = cooked_state,
		.settle = cooked_settle,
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
