/*
 * Decides whether a line's input or its output goes into its journal.
 *
 * The journal should hold what a screen would show. If a terminal is attached to the port,
 * that is the output, which includes the echo. If a machine's console is attached, it is the
 * input. Passwords travel in the other direction, so text is held back until it is known
 * which of the two is attached. A terminal can look like a console, so that guess is never
 * enough to record input that a program may have asked for. chiod.conf(5) gives the rules,
 * under LOGS.
 */
#ifndef CHIOD_LINE_JOURNAL_FILTER_H
#define CHIOD_LINE_JOURNAL_FILTER_H

#include "chiod/line/journal.h"
#include "common/queue.h"

/* What is attached to the port. */
enum endpoint {
	ENDPOINT_UNKNOWN,
	ENDPOINT_TERMINAL,
	ENDPOINT_CONSOLE,
};

/* What the line knows at the moment when some text passes. */
struct journal_filter_facts {
	enum endpoint declared; /* as the config or the kind of port shows it to be */
	bool passthrough;       /* there is no program, or it only copies bytes */
	bool interactive;       /* the program treats its input as a person's typing */
};

/* It starts zeroed. */
struct journal_filter {
	enum endpoint learnt; /* as guessed from this call's traffic */
	struct queue held;    /* output, held back until the endpoint is known to be a terminal */
	struct queue row;     /* a row of input, held back until its ending shows who sent it */
	bool row_private;     /* a prompting program had the line in some of this row */
	bool withholding;     /* the log has been told that input is being left out */
	bool after_cr;        /* the last byte of input was CR */
};

/* Returns what is attached, as far as is known or guessed. */
enum endpoint journal_filter_endpoint(const struct journal_filter *filter,
				      struct journal_filter_facts facts);

/* Each of these passes `data` to `journal`, holds it back, or ignores it. */
void journal_filter_input(struct journal_filter *filter, struct journal_filter_facts facts,
			  struct journal *journal, const uint8_t *data, size_t len);
void journal_filter_output(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len);
/* Passes on or discards the text that is held back, if `facts` now identify the endpoint. */
void journal_filter_review(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal);
/* Forgets the guess, and frees the text that is held back. */
void journal_filter_clear(struct journal_filter *filter);

#endif
