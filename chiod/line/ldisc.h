/*
 * A discipline at work on a line. Keys wait raw until the program wants a line, so
 * type-ahead is echoed in its logical place; output waits unconverted until there
 * is room, so padding and escapes can't swell it without bound.
 */
#ifndef CHIOD_LINE_LDISC_H
#define CHIOD_LINE_LDISC_H

#include "chiod/discipline/options.h"
#include "chiod/line/line.h"
#include "common/echo/host.h"

enum ldisc_echo {
	LDISC_ECHO_HOST,     /* never at the DCC */
	LDISC_ECHO_CAUTIOUS, /* at the DCC from a line's second key: a password may be next */
	LDISC_ECHO_LOCAL,    /* at the DCC whenever the program waits */
};

/* BREAK, or the pre-emptive call if `quit`. It may call the flushes below and nothing else. */
typedef void ldisc_interrupt_fn(void *arg, bool quit);

struct ldisc;

struct ldisc *ldisc_create(struct line *line, const struct options *options,
			   ldisc_interrupt_fn *interrupt, void *arg);
/* Its output goes to the line. Its input, none of which is to be echoed again, goes to `rest`. */
void ldisc_destroy(struct ldisc *c, struct queue *rest);

const struct options *ldisc_options(const struct ldisc *c);
void ldisc_configure(struct ldisc *c, const struct options *options);

/* Input as it arrives. Returns how many bytes at its start the DCC has echoed. */
size_t ldisc_arrive(struct ldisc *c, const uint8_t *keys, size_t len);
/* Those of them that are for the discipline, of which the first `echoed` have been. */
void ldisc_keys(struct ldisc *c, const uint8_t *keys, size_t len, size_t echoed);
/* Input that came before the cooker did. */
void ldisc_adopt(struct ldisc *c, struct queue *keys, size_t echoed);
/* TAG, SUB, SUBI, CBREAK and HUP. */
void ldisc_mark(struct ldisc *c, enum control code);
/* Ends the line being typed, as "end of input" does; if it is empty, as "end of file". */
void ldisc_end_line(struct ldisc *c);

/* Appends up to `max` bytes of a finished line to `out`. READ_BREAK says that it ends there. */
enum read_stop ldisc_read(struct ldisc *c, struct queue *out, size_t max, bool peek);
/* Whether a read might give something. */
bool ldisc_ready(const struct ldisc *c);
bool ldisc_waiting(const struct ldisc *c);
/* Ends local echo until the program waits again. */
void ldisc_suspend(struct ldisc *c);
void ldisc_flush_input(struct ldisc *c);

/* Where a program's output and marks are put, before ldisc_update(). */
void ldisc_write(struct ldisc *c, const uint8_t *data, size_t len);
void ldisc_write_queue(struct ldisc *c, struct queue *from, size_t len);
void ldisc_write_mark(struct ldisc *c, enum control code);
void ldisc_flush_output(struct ldisc *c);

/* What it holds, for the bounds. */
size_t ldisc_input_weight(const struct ldisc *c);
size_t ldisc_output_weight(const struct ldisc *c);

/* Converts output, prompts and grants local echo, as each is due. Call it after any change. */
void ldisc_update(struct ldisc *c, enum ldisc_echo echo);

#endif
