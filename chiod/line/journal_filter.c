#include "chiod/line/journal_filter.h"

/* At most this many bytes are held back in each direction. The oldest are discarded first. */
#define HELD_MAX JOURNAL_RECENT
#define PROMPT_MIN 4 /* printing bytes at the end of a write; an arrow key has two */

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

/*
 * Takes a byte of input that may be either typing or a console's text. A machine ends its rows
 * with LF and most keyboards with CR alone, so only rows that end in LF can reach the journal.
 * None does if a program that prompts had the line for any part of it. Whether the program's echo
 * is on doesn't matter, since a password can be typed before it goes off.
 */
static void filter_input_byte(struct journal_filter *filter, struct journal_filter_facts facts,
			      struct journal *journal, uint8_t c)
{
	if (filter->after_cr && c != '\r' && c != '\n')
		end_row(filter);
	filter->after_cr = c == '\r';
	filter->row_private |= !facts.passthrough;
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
	       (filter->learnt == ENDPOINT_CONSOLE && facts.passthrough && !filter->row_private);
}

/* Explains in the log why a console's text is missing, once for each gap. */
static void note_gap(struct journal_filter *filter, struct journal_filter_facts facts,
		     struct journal *journal)
{
	bool withholding = facts.declared == ENDPOINT_UNKNOWN &&
			   filter->learnt == ENDPOINT_CONSOLE && !facts.passthrough;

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

/* A person at a console client sends single keys or whole lines. A prompt is neither. */
static bool is_prompt(const uint8_t *data, size_t len)
{
	size_t tail = 0;

	while (tail < len && data[len - 1 - tail] >= ' ' && data[len - 1 - tail] != 0x7f)
		tail++;
	return tail >= PROMPT_MIN;
}

void journal_filter_output(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len)
{
	/* A program in raw mode passes for a pass-through one, but may yet ask for a password. */
	if (facts.declared == ENDPOINT_UNKNOWN && facts.passthrough && is_prompt(data, len))
		filter->row_private = true;
	/* A passthrough program's output may be a typed password, so a guess is not enough. */
	if (facts.declared == ENDPOINT_TERMINAL ||
	    (journal_filter_endpoint(filter, facts) == ENDPOINT_TERMINAL && !facts.passthrough))
		journal_text(journal, data, len);
	else if (journal_filter_endpoint(filter, facts) == ENDPOINT_UNKNOWN && !facts.passthrough)
		hold(&filter->held, data, len);
}

void journal_filter_clear(struct journal_filter *filter)
{
	queue_clear(&filter->held);
	queue_clear(&filter->row);
	*filter = (struct journal_filter){0};
}
