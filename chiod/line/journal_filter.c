#include "chiod/line/journal_filter.h"

#define HELD_MAX JOURNAL_RECENT /* of either side; the oldest gives way */

static void hold(struct queue *q, const uint8_t *data, size_t len)
{
	queue_put(q, data, len);
	if (q->len > HELD_MAX)
		queue_drop(q, q->len - HELD_MAX);
}

static void pass(struct queue *q, struct journal *journal)
{
	uint8_t text[HELD_MAX];
	size_t len = q->len;

	if (len == 0)
		return;
	queue_take(q, text, len);
	journal_text(journal, text, len);
}

static enum side known(const struct journal_filter *s, struct journal_filter_facts facts)
{
	return facts.declared != SIDE_UNKNOWN ? facts.declared : s->learnt;
}

void journal_filter_review(struct journal_filter *s, struct journal_filter_facts facts,
			   struct journal *journal)
{
	if (known(s, facts) == SIDE_TERMINAL) {
		pass(&s->held, journal);
		queue_clear(&s->row);
	} else if (known(s, facts) == SIDE_CONSOLE) {
		queue_clear(&s->held);
	}
}

static void learn(struct journal_filter *s, enum side side, struct journal *journal)
{
	s->learnt = side;
	journal_event(journal,
		      side == SIDE_CONSOLE ? "taken for a console" : "taken for a terminal");
}

/* A machine ends its rows with LF, and a keyboard with CR alone. */
static void sift(struct journal_filter *s, bool passthrough, struct journal *journal, uint8_t c)
{
	if (s->returned && c != '\r' && c != '\n')
		queue_clear(&s->row);
	s->returned = c == '\r';
	hold(&s->row, &c, 1);
	if (c != '\n')
		return;
	if (s->learnt == SIDE_UNKNOWN && passthrough)
		learn(s, SIDE_CONSOLE, journal);
	if (s->learnt == SIDE_CONSOLE)
		pass(&s->row, journal);
	queue_clear(&s->row);
}

static bool streaming(const struct journal_filter *s, struct journal_filter_facts facts)
{
	return facts.declared == SIDE_CONSOLE || (s->learnt == SIDE_CONSOLE && facts.passthrough);
}

void journal_filter_input(struct journal_filter *s, struct journal_filter_facts facts,
			  struct journal *journal, const uint8_t *data, size_t len)
{
	if (known(s, facts) == SIDE_UNKNOWN && facts.interactive)
		learn(s, SIDE_TERMINAL, journal);
	if (known(s, facts) != SIDE_TERMINAL) {
		for (; len > 0 && !streaming(s, facts); len--)
			sift(s, facts.passthrough, journal, *data++);
		if (len > 0) {
			pass(&s->row, journal);
			journal_text(journal, data, len);
		}
	}
	journal_filter_review(s, facts, journal);
}

void journal_filter_output(struct journal_filter *s, struct journal_filter_facts facts,
			   struct journal *journal, const uint8_t *data, size_t len)
{
	/* Even where a terminal was guessed, a passthrough's output may be somebody's typing. */
	if (facts.declared == SIDE_TERMINAL ||
	    (known(s, facts) == SIDE_TERMINAL && !facts.passthrough))
		journal_text(journal, data, len);
	else if (known(s, facts) == SIDE_UNKNOWN && !facts.passthrough)
		hold(&s->held, data, len);
}

void journal_filter_clear(struct journal_filter *s)
{
	queue_clear(&s->held);
	queue_clear(&s->row);
	*s = (struct journal_filter){0};
}
