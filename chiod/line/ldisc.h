/*
 * Runs a line discipline (chiod/discipline) on a line, and holds the queues around it.
 *
 * Keys are kept raw until the program asks for a line of input, so that type-ahead is echoed
 * after the prompt that it answers. Output is kept unconverted until the line has room for
 * it, because padding and escapes can make it many times longer.
 */
#ifndef CHIOD_LINE_LDISC_H
#define CHIOD_LINE_LDISC_H

#include "chiod/discipline/options.h"
#include "chiod/line/line.h"
#include "common/echo/host.h"

/* When the DCC may echo. The host echoes whatever the DCC doesn't. */
enum ldisc_echo {
	LDISC_ECHO_HOST,     /* never */
	LDISC_ECHO_CAUTIOUS, /* after a line's first key, in case the line is a password */
	LDISC_ECHO_LOCAL,    /* whenever the program is waiting for input */
};

/*
 * Reports a BREAK, or if `quit` is set, the discipline's quit key (CP-V's "pre-emptive call").
 * Of the functions below, it may call only ldisc_flush_input() and ldisc_flush_output().
 */
typedef void ldisc_interrupt_fn(void *arg, bool quit);

struct ldisc;

struct ldisc *ldisc_create(struct line *line, const struct options *options,
			   ldisc_interrupt_fn *interrupt, void *arg);
/* Writes pending output to the line, and moves unread input to `rest`. Don't echo that input. */
void ldisc_destroy(struct ldisc *ld, struct queue *rest);

const struct options *ldisc_options(const struct ldisc *ld);
void ldisc_configure(struct ldisc *ld, const struct options *options);

/*
 * Call this first for all input, to keep local echo in step with the DCC. Returns how many
 * bytes at the start of `keys` the DCC has echoed.
 */
size_t ldisc_arrive(struct ldisc *ld, const uint8_t *keys, size_t len);
/* Then pass the keys that are for the discipline. The first `echoed` are already on the screen. */
void ldisc_keys(struct ldisc *ld, const uint8_t *keys, size_t len, size_t echoed);
/* Takes over input that arrived before `ld` was created. `echoed` is as for ldisc_keys(). */
void ldisc_adopt(struct ldisc *ld, struct queue *keys, size_t echoed);
/* Takes a mark from the input: CTL_TAG, CTL_SUB, CTL_SUBI, CTL_CBREAK or CTL_HUP. */
void ldisc_mark(struct ldisc *ld, enum control code);
/* Acts like ^D on a Unix terminal: ends the line being typed, or gives READ_EOF if it is empty. */
void ldisc_end_line(struct ldisc *ld);

/* Appends up to `max` bytes of a finished line to `out`. Returns READ_BREAK at the line's end. */
enum read_stop ldisc_read(struct ldisc *ld, struct queue *out, size_t max, bool peek);
/* Whether there is any input, so that ldisc_read() might return something. */
bool ldisc_ready(const struct ldisc *ld);
/* Whether the program has asked for a line that is not finished yet. */
bool ldisc_waiting(const struct ldisc *ld);
/* Stops echoing and editing keys until the program reads again. */
void ldisc_suspend(struct ldisc *ld);
void ldisc_flush_input(struct ldisc *ld);

/* These three queue the program's output. ldisc_update() converts it and writes it to the line. */
void ldisc_write(struct ldisc *ld, const uint8_t *data, size_t len);
void ldisc_write_queue(struct ldisc *ld, struct queue *from, size_t len);
/* After a CTL_TAG, the DCC doesn't echo until the tag has come back. */
void ldisc_write_mark(struct ldisc *ld, enum control code);
void ldisc_flush_output(struct ldisc *ld);

/* The queue_weight() of the input and of the output that `ld` holds, for flow control. */
size_t ldisc_input_weight(const struct ldisc *ld);
size_t ldisc_output_weight(const struct ldisc *ld);

/* Converts output, prints the prompt and lets the DCC echo, if due. Call it after any change. */
void ldisc_update(struct ldisc *ld, enum ldisc_echo echo);

#endif
