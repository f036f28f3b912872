/* What lies between a socket program and its line: plain buffers, or a discipline's. */
#ifndef CHIOD_SOCKET_BUFFERS_H
#define CHIOD_SOCKET_BUFFERS_H

#include "chiod/discipline/options.h"
#include "chiod/line/line.h"
#include "common/echo/host.h"

struct buffers {
	const struct buffers_ops *ops;
};

struct buffers_state {
	size_t input_len, input_weight;
	size_t output_weight; /* of what has yet to join the line's output */
	bool waiting;
	const struct options *options; /* NULL without a discipline */
};

struct buffers_ops {
	/* Its input goes to `rest`. Returns how many bytes at the front need no more echo. */
	size_t (*destroy)(struct buffers *b, struct queue *rest);
	/* `options` is NULL if they are as they were. */
	void (*configure)(struct buffers *b, unsigned strategy, const struct options *options);
	struct buffers_state (*state)(const struct buffers *b);
	/* Sends output and grants local echo, as far as each is due. */
	void (*settle)(struct buffers *b);

	/* With `quit`, the quit character follows the `len` keys, and is only counted. */
	void (*keys)(struct buffers *b, const uint8_t *keys, size_t len, bool quit);
	/* TAG, SUB, SUBI, CBREAK and HUP. */
	void (*mark)(struct buffers *b, enum control code);

	/* Whether the program should be woken to read. */
	bool (*ready)(struct buffers *b);
	enum read_stop (*read)(struct buffers *b, struct queue *out, size_t max, bool peek);
	/* The marks stay, unless `all`. */
	void (*flush_input)(struct buffers *b, bool all);
	/* The program has gone. What it would not have echoed is not echoed for the next. */
	void (*abandon)(struct buffers *b);

	void (*write)(struct buffers *b, struct queue *from, size_t len);
	void (*write_mark)(struct buffers *b, enum control code);
	void (*flush_output)(struct buffers *b);
};

/* BREAK, or a discipline's pre-emptive call if `quit`. */
typedef void buffers_interrupt_fn(void *arg, bool quit);

/* Each begins with `input`, which it empties. The plain ones echo none of that. */
struct buffers *buffers_plain(struct line *line, struct queue *input,
			      buffers_interrupt_fn *interrupt, void *arg);
struct buffers *buffers_ldisc(struct line *line, const struct options *options, struct queue *input,
			      size_t echoed, buffers_interrupt_fn *interrupt, void *arg);

#endif
