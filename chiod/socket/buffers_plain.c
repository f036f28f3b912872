/* The buffers of a line without a discipline. Bytes pass unchanged; echo/host.h echoes them. */
#include "chiod/socket/buffers.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/xalloc.h"

struct plain {
	struct buffers base;
	struct line *line;
	struct echo_host echo;
	buffers_interrupt_fn *interrupt;
	void *arg;
};

static struct plain *plain_of(struct buffers *b)
{
	return (struct plain *)b;
}

static void on_print(void *arg, struct queue *text)
{
	struct line *line = arg;

	if (line->output.len < ECHO_BACKLOG_MAX)
		line_write_queue(line, text, text->len);
	queue_clear(text);
}

static void on_printed(void *arg, struct queue *text)
{
	struct queue_cursor cursor = queue_seek(text, 0);
	const uint8_t *data;
	size_t len;

	while ((len = queue_next(&cursor, &data)) > 0)
		line_record_output(arg, data, len);
	queue_clear(text);
}

static size_t plain_destroy(struct buffers *b, struct queue *rest)
{
	size_t echoed = echo_host_give_up(&plain_of(b)->echo, rest);

	free(b);
	return echoed;
}

static void plain_configure(struct buffers *b, unsigned strategy, const struct options *options)
{
	echo_host_set(&plain_of(b)->echo, strategy);
}

static struct buffers_state plain_state(const struct buffers *b)
{
	const struct echo_host *echo = &((const struct plain *)b)->echo;

	return (struct buffers_state){
		.input_len = echo->input.len,
		.input_weight = queue_weight(&echo->input),
		.waiting = echo->waiting,
	};
}

static void plain_update(struct buffers *b)
{
	echo_host_resume(&plain_of(b)->echo);
}

static void plain_keys(struct buffers *b, const uint8_t *keys, size_t len, bool quit)
{
	if (len > 0)
		echo_host_receive(&plain_of(b)->echo, keys, len);
	if (quit)
		echo_host_skip(&plain_of(b)->echo, keys[len]);
}

static void plain_mark(struct buffers *b, enum control code)
{
	struct plain *p = plain_of(b);

	if (code == CTL_CBREAK)
		p->interrupt(p->arg, false);
	else
		echo_host_mark(&p->echo, code);
}

static bool plain_ready(struct buffers *b)
{
	return echo_host_ready(&plain_of(b)->echo);
}

static enum read_stop plain_read(struct buffers *b, struct queue *out, size_t max, bool peek)
{
	struct echo_host *echo = &plain_of(b)->echo;
	/* Allow a spare byte, so that running out of input is not reported as READ_COUNT. */
	size_t size = MIN(max, echo->input.len + 1);
	uint8_t *buf = xmalloc(size);
	enum read_stop why;

	queue_put(out, buf, (peek ? echo_host_peek : echo_host_read)(echo, buf, size, &why));
	free(buf);
	return why;
}

static void plain_flush_input(struct buffers *b, bool all)
{
	echo_host_flush(&plain_of(b)->echo, all);
}

static void plain_abandon(struct buffers *b)
{
	echo_host_abandon(&plain_of(b)->echo);
}

static void plain_write(struct buffers *b, struct queue *from, size_t len)
{
	line_write_queue(plain_of(b)->line, from, len);
}

static void plain_write_mark(struct buffers *b, enum control code)
{
	if (code == CTL_TAG)
		echo_host_tag(&plain_of(b)->echo);
	line_write_mark(plain_of(b)->line, code);
}

static void plain_flush_output(struct buffers *b)
{
	line_flush_output(plain_of(b)->line);
}

struct buffers *buffers_plain(struct line *line, struct queue *input,
			      buffers_interrupt_fn *interrupt, void *arg)
{
	static const struct echo_host_user echo_user = {on_print, on_printed};
	static const struct buffers_ops ops = {
		.destroy = plain_destroy,
		.configure = plain_configure,
		.state = plain_state,
		.update = plain_update,
		.keys = plain_keys,
		.mark = plain_mark,
		.ready = plain_ready,
		.read = plain_read,
		.flush_input = plain_flush_input,
		.abandon = plain_abandon,
		.write = plain_write,
		.write_mark = plain_write_mark,
		.flush_output = plain_flush_output,
	};
	struct plain *p = xmalloc(sizeof(*p));

	*p = (struct plain){.base = {&ops}, .line = line, .interrupt = interrupt, .arg = arg};
	echo_host_init(&p->echo, &line->grants, &echo_user, line);
	echo_host_take_back(&p->echo, input);
	return &p->base;
}
