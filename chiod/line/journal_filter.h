/*
 * Decides whether a line's input or its output goes into its journal.
 *
 * The journal should hold what a screen would show. If a terminal is attached to the port,
 * that is the output, which includes the echo. If a machine's console is attached, it is the
 * input. Passwords travel in the other direction, so text is held back until it is known
 * which of the two is attached. A terminal can look like a console, so that guess is never
 * enough to record input while a program has the line: the program must also have shown that it
 * is a console client. chiod.conf(5) gives the rules, under LOGS.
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
	bool unattended;        /* there is no program */
	bool asks_secret;       /* the program reads a row with echo off */
	bool interactive;       /* the program treats its input as a person's typing */
};

/* It starts zeroed. */
struct journal_filter {
	enum endpoint learnt; /* as guessed from this call's traffic */
	struct queue held;    /* output, held back until the endpoint is known to be a terminal */
	struct queue row;     /* a row of input, held back until its ending shows who sent it */
	bool row_private;     /* some of this row may answer a program */
	bool withholding;     /* the log has been told that input is being left out */
	bool after_cr;        /* the last byte of input was CR */
	bool after_output_lf; /* the last byte of output was LF */
	bool known_client;    /* the program is a console client, whatever it sends */
	bool console_client;  /* it is, or else it acts like a person at one */
};

/* Returns what is attached, as far as is known or guessed. */
enum endpoint journal_filter_endpoint(const struct journal_filter *filter,
				      struct journal_filter_facts facts);

/* Each of these passes `data` to `journal`, holds it back, or ignores it. `len` is not 0. */
void journal_filter_input(struct journal_filter *filter, struct journal_filter_facts facts,
			  struct journal *journal, const uint8_t *data, size_t len);
void journal_filter_output(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len);
/* Passes on or discards the text that is held back, if `facts` now identify the endpoint. */
void journal_filter_review(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal);
/* Says whether the line's program is known to be a console client. A new program is not. */
void journal_filter_set_client(struct journal_filter *filter, bool console_client);
/* Forgets the guesses, and frees the text that is held back. */
void journal_filter_clear(struct journal_filter *filter);

#endif
