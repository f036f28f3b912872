#include "chiod/line/journal_filter.h"

/* At most this many bytes are held back in each direction. The oldest are discarded first. */
#define HELD_MAX JOURNAL_RECENT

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

/*
 * Takes a byte of input that may be either typing or a console's text. A machine ends its rows
 * with LF and a keyboard with CR alone, so only rows that end in LF can reach the journal.
 */
static void filter_input_byte(struct journal_filter *filter, bool passthrough,
			      struct journal *journal, uint8_t c)
{
	if (filter->after_cr && c != '\r' && c != '\n')
		queue_clear(&filter->row);
	filter->after_cr = c == '\r';
	hold(&filter->row, &c, 1);
	if (c != '\n')
		return;
	if (filter->learnt == ENDPOINT_UNKNOWN && passthrough)
		learn(filter, ENDPOINT_CONSOLE, journal);
	if (filter->learnt == ENDPOINT_CONSOLE)
		flush_to_journal(&filter->row, journal);
	queue_clear(&filter->row);
}

/* Whether input can go straight to the journal, without waiting for the end of its row. */
static bool streaming(const struct journal_filter *filter, struct journal_filter_facts facts)
{
	return facts.declared == ENDPOINT_CONSOLE ||
	       (filter->learnt == ENDPOINT_CONSOLE && facts.passthrough);
}

void journal_filter_input(struct journal_filter *filter, struct journal_filter_facts facts,
			  struct journal *journal, const uint8_t *data, size_t len)
{
	if (journal_filter_endpoint(filter, facts) == ENDPOINT_UNKNOWN && facts.interactive)
		learn(filter, ENDPOINT_TERMINAL, journal);
	if (journal_filter_endpoint(filter, facts) != ENDPOINT_TERMINAL) {
		for (; len > 0 && !streaming(filter, facts); len--)
			filter_input_byte(filter, facts.passthrough, journal, *data++);
		if (len > 0) {
			flush_to_journal(&filter->row, journal);
			journal_text(journal, data, len);
		}
	}
	journal_filter_review(filter, facts, journal);
}

void journal_filter_output(struct journal_filter *filter, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len)
{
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
