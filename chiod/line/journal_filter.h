/*
 * Which side of a line goes into its journal: the one that a screen would show. For a
 * terminal that is the output, echo included. A machine's console is the other way round.
 * Passwords travel on the other side, so nothing is passed on until it is known which is which.
 * chiod.conf(5) gives the rules, under `console`.
 */
#ifndef CHIOD_LINE_JOURNAL_FILTER_H
#define CHIOD_LINE_JOURNAL_FILTER_H

#include "chiod/line/journal.h"
#include "common/queue.h"

enum side {
	SIDE_UNKNOWN,
	SIDE_TERMINAL,
	SIDE_CONSOLE,
};

/* How things stand when some text passes. */
struct journal_filter_facts {
	enum side declared; /* by the config or the kind of port */
	bool passthrough;   /* there is no program, or one that only passes bytes along */
	bool interactive;   /* the program takes its input for typing */
};

/* A zeroed one is ready. */
struct journal_filter {
	enum side learnt;  /* for this call */
	struct queue held; /* output, until it is known to be a terminal's */
	struct queue row;  /* input, until its end shows whether it was typed */
	bool returned;     /* the row ends in CR so far */
};

void journal_filter_input(struct journal_filter *journal_filter, struct journal_filter_facts facts,
			  struct journal *journal, const uint8_t *data, size_t len);
void journal_filter_output(struct journal_filter *journal_filter, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len);
/* Passes on or drops what is held, if the facts now tell which. */
void journal_filter_review(struct journal_filter *journal_filter, struct journal_filter_facts facts,
			   struct journal *journal);
/* Forgets everything, and frees what is held. */
void journal_filter_clear(struct journal_filter *journal_filter);

#endif
