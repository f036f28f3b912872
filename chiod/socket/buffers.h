/*
 * The input and output buffers of a socket_program. There are two implementations:
 * buffers_plain.c passes bytes unchanged, and buffers_ldisc.c runs a line discipline.
 */
#ifndef CHIOD_SOCKET_BUFFERS_H
#define CHIOD_SOCKET_BUFFERS_H

#include "chiod/discipline/options.h"
#include "chiod/line/line.h"
#include "common/echo/host.h"

struct buffers {
	const struct buffers_ops *ops;
};

/* A weight is what queue_weight() gives: the bytes, plus a charge for each mark. */
struct buffers_state {
	size_t input_len, input_weight;
	size_t output_weight;          /* of the output that has not reached the line's queue yet */
	bool waiting;                  /* the client has read everything, and is waiting for more */
	const struct options *options; /* NULL without a discipline */
};

struct buffers_ops {
	/* Moves unread input to `rest`. Returns how many bytes at its front need no more echo. */
	size_t (*destroy)(struct buffers *b, struct queue *rest);
	/* `options` is NULL if they have not changed. */
	void (*configure)(struct buffers *b, unsigned strategy, const struct options *options);
	struct buffers_state (*state)(const struct buffers *b);
	/* Passes output to the line and lets the DCC echo, if either is now possible. */
	void (*update)(struct buffers *b);

	/*
	 * Takes `len` bytes of input. If `quit` is set, keys[len] is the quit key, which is not
	 * buffered but must be counted to keep local echo in step with the DCC.
	 */
	void (*keys)(struct buffers *b, const uint8_t *keys, size_t len, bool quit);
	/* Takes a mark from the input: CTL_TAG, CTL_SUB, CTL_SUBI, CTL_CBREAK or CTL_HUP. */
	void (*mark)(struct buffers *b, enum control code);

	/* Whether the client should be sent an "input" event. */
	bool (*ready)(struct buffers *b);
	enum read_stop (*read)(struct buffers *b, struct queue *out, size_t max, bool peek);
	/* Discards unread characters, and also the marks among them if `all` is set. */
	void (*flush_input)(struct buffers *b, bool all);
	/* The owner has left. Input typed while echo was off must not be echoed for the next. */
	void (*abandon)(struct buffers *b);

	void (*write)(struct buffers *b, struct queue *from, size_t len);
	void (*write_mark)(struct buffers *b, enum control code);
	void (*flush_output)(struct buffers *b);
};

/* Reports a BREAK, or if `quit` is set, the discipline's quit key (CP-V's "pre-emptive call"). */
typedef void buffers_interrupt_fn(void *arg, bool quit);

/*
 * Both constructors take over the unread input in `input`. buffers_plain() echoes none of it,
 * and buffers_ldisc() echoes all but the first `echoed` bytes.
 */
struct buffers *buffers_plain(struct line *line, struct queue *input,
			      buffers_interrupt_fn *interrupt, void *arg);
struct buffers *buffers_ldisc(struct line *line, const struct options *options, struct queue *input,
			      size_t echoed, buffers_interrupt_fn *interrupt, void *arg);

#endif
