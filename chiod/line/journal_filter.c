#include "chiod/line/journal_filter.h"

#include <string.h>

/* At most this many bytes are held back in each direction. The oldest are discarded first. */
#define HELD_MAX JOURNAL_RECENT
#define ESC 033
#define KEY_MAX 4 /* bytes of a UTF-8 character, or of a cursor key's escape sequence */

static void hold(struct queue *q, const uint8_t *data, size_t len)
{
	queue_put(q, data, len);
	if (q->len > HELD_MAX)
		queue_drop(q, q->len - HELD_MAX);
}

static void flush_to_journal(struct queue *q, struct journal *journal)
{
	uint8_t text[HELD_MAX];
	size_t len = q->len;

	if (len == 0)
		return;
	queue_take(q, text, len);
	journal_text(journal, text, len);
}

enum endpoint journal_filter_endpoint(const struct journal_filter *filter,
				      struct journal_filter_facts facts)
{
	return facts.declared != ENDPOINT_UNKNOWN ? facts.declared : filter->learnt;
}

void journal_filter_review(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal)
{
	if (journal_filter_endpoint(filter, facts) == ENDPOINT_TERMINAL) {
		flush_to_journal(&filter->held, journal);
		queue_clear(&filter->row);
	} else if (journal_filter_endpoint(filter, facts) == ENDPOINT_CONSOLE) {
		queue_clear(&filter->held);
	}
}

static void learn(struct journal_filter *filter, enum endpoint endpoint, struct journal *journal)
{
	filter->learnt = endpoint;
	journal_event(journal, endpoint == ENDPOINT_CONSOLE ? "taken for a console"
							    : "taken for a terminal");
}

static void end_row(struct journal_filter *filter)
{
	queue_clear(&filter->row);
	filter->row_private = false;
}

/* Whether no program can be asking for what arrives now. */
static bool unasked(const struct journal_filter *filter, struct journal_filter_facts facts)
{
	return facts.passthrough &&
	       (facts.unattended || (filter->console_client && !facts.asks_secret));
}

/*
 * Takes a byte of input that may be either typing or a console's text. A machine ends its rows
 * with LF and most keyboards with CR alone, so only rows that end in LF can reach the journal.
 * None does if a program may have asked for any part of it. Whether the program's echo is on
 * doesn't matter, since a password can be typed before it goes off.
 */
static void filter_input_byte(struct journal_filter *filter, struct journal_filter_facts facts,
			      struct journal *journal, uint8_t c)
{
	if (filter->after_cr && c != '\r' && c != '\n')
		end_row(filter);
	filter->after_cr = c == '\r';
	filter->row_private |= !unasked(filter, facts);
	if (filter->row_private)
		queue_clear(&filter->row);
	else
		hold(&filter->row, &c, 1);
	if (c != '\n')
		return;
	if (filter->learnt == ENDPOINT_UNKNOWN && facts.passthrough)
		learn(filter, ENDPOINT_CONSOLE, journal);
	if (filter->learnt == ENDPOINT_CONSOLE)
		flush_to_journal(&filter->row, journal);
	end_row(filter);
}

/* Whether input can go straight to the journal, without waiting for the end of its row. */
static bool streaming(const struct journal_filter *filter, struct journal_filter_facts facts)
{
	return facts.declared == ENDPOINT_CONSOLE ||
	       (filter->learnt == ENDPOINT_CONSOLE && unasked(filter, facts) &&
		!filter->row_private);
}

/* Explains in the log why a console's text is missing, once for each gap. */
static void note_gap(struct journal_filter *filter, struct journal_filter_facts facts,
		     struct journal *journal)
{
	bool withholding = facts.declared == ENDPOINT_UNKNOWN &&
			   filter->learnt == ENDPOINT_CONSOLE && !unasked(filter, facts);

	if (withholding && !filter->withholding)
		journal_event(journal,
			      "not logged while a program has the line, unless console is on");
	filter->withholding = withholding;
}

void journal_filter_input(struct journal_filter *filter, struct journal_filter_facts facts,
			  struct journal *journal, const uint8_t *data, size_t len)
{
	if (journal_filter_endpoint(filter, facts) == ENDPOINT_UNKNOWN && facts.interactive)
		learn(filter, ENDPOINT_TERMINAL, journal);
	if (journal_filter_endpoint(filter, facts) != ENDPOINT_TERMINAL) {
		for (; len > 0 && !streaming(filter, facts); len--)
			filter_input_byte(filter, facts, journal, *data++);
		if (len > 0) {
			flush_to_journal(&filter->row, journal);
			journal_text(journal, data, len);
		}
		note_gap(filter, facts, journal);
	}
	journal_filter_review(filter, facts, journal);
}

static bool is_one_key(const uint8_t *data, size_t len)
{
	if (len == 1)
		return data[0] != '\n';
	if (len > KEY_MAX)
		return false;
	if (data[0] == ESC)
		return true;
	for (size_t i = 1; i < len; i++)
		if ((data[i] & 0xc0) != 0x80)
			return false;
	return true;
}

/*
 * A program in raw mode may be a console client, or may be asking for a password. It is taken for
 * a client once it sends a keyboard's Enter, a CR with no LF, and until it sends anything but keys.
 */
static void judge_program(struct journal_filter *filter, const uint8_t *data, size_t len)
{
	if (data[len - 1] == '\r' && memchr(data, '\n', len) == NULL && !filter->after_output_lf) {
		filter->console_client = true;
	} else if (!filter->console_client || !is_one_key(data, len)) {
		filter->console_client = false;
		filter->row_private = true; /* the answer may come after the program has gone */
	}
	filter->after_output_lf = data[len - 1] == '\n';
}

void journal_filter_set_client(struct journal_filter *filter, bool console_client)
{
	filter->known_client = filter->console_client = console_client;
	filter->after_output_lf = false;
}

void journal_filter_output(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len)
{
	if (facts.declared == ENDPOINT_UNKNOWN && facts.passthrough && !filter->known_client)
		judge_program(filter, data, len);
	else
		filter->console_client = filter->known_client;
	/* A passthrough program's output may be a typed password, so a guess is not enough. */
	if (facts.declared == ENDPOINT_TERMINAL ||
	    (journal_filter_endpoint(filter, facts) == ENDPOINT_TERMINAL && !facts.passthrough))
		journal_text(journal, data, len);
	else if (journal_filter_endpoint(filter, facts) == ENDPOINT_UNKNOWN && !facts.passthrough)
		hold(&filter->held, data, len);
}

void journal_filter_clear(struct journal_filter *filter)
{
	bool known = filter->known_client;

	queue_clear(&filter->held);
	queue_clear(&filter->row);
	*filter = (struct journal_filter){.known_client = known, .console_client = known};
}
