#include "common/overlay/pending.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

#define ECHO_SLACK (150 * MSEC) /* for a program that is slower than usual */

static void append(struct pending *p, struct keystroke key, usec now)
{
	/* The last entry of a full list stands for all the keys from there on. */
	if (p->count == PENDING_MAX) {
		p->count--;
		p->arrived = MIN(p->arrived, p->count);
		key.kind = KEY_OTHER;
	}
	if (p->keys == NULL)
		p->keys = xreallocarray(NULL, PENDING_MAX, sizeof(*p->keys));
	p->keys[p->count++] = (struct pending_key){key, p->bytes, now, 0};
}

void pending_add(struct pending *p, const uint8_t *bytes, size_t len, usec now)
{
	if (len > PASTE_SIZE) {
		p->bytes += len;
		p->reader.len = 0;
		append(p, (struct keystroke){KEY_OTHER, 0}, now);
		return;
	}
	for (size_t i = 0; i < len; i++) {
		bool continues;
		struct keystroke key = keystroke_read(&p->reader, bytes[i], now, &continues);

		p->bytes++;
		/* A key's first bytes have an entry, which is replaced unless they have arrived. */
		if (continues && p->count > p->arrived && p->count < PENDING_MAX)
			p->count--;
		else if (continues)
			key.kind = KEY_OTHER;
		append(p, key, now);
	}
}

void pending_add_unseen(struct pending *p)
{
	append(p, (struct keystroke){KEY_OTHER, 0}, 0);
}

void pending_drop(struct pending *p, size_t count)
{
	p->count -= count;
	p->arrived -= MIN(count, p->arrived);
	if (p->count > 0) {
		memmove(p->keys, p->keys + count, p->count * sizeof(*p->keys));
		return;
	}
	free(p->keys);
	p->keys = NULL;
}

void pending_arrive(struct pending *p, size_t unsent, usec now)
{
	while (p->arrived < p->count && p->keys[p->arrived].end + unsent <= p->bytes)
		p->keys[p->arrived++].arrived_at = now;
}

/* No answer to a key is expected much sooner than the usual round trip. */
static usec guess_arrival(const struct pending *p, size_t index)
{
	return p->keys[index].typed_at + p->round_trip * 3 / 4;
}

void pending_guess_arrivals(struct pending *p, usec now)
{
	for (; p->arrived < p->count && guess_arrival(p, p->arrived) <= now; p->arrived++)
		p->keys[p->arrived].arrived_at = guess_arrival(p, p->arrived);
}

static void smooth(usec *average, usec sample, bool first)
{
	*average = MAX(first ? sample : *average + (sample - *average) / 4, 1);
}

void pending_measure(struct pending *p, size_t index, usec now)
{
	const struct pending_key *k = &p->keys[index];
	bool first = p->round_trip == 0;

	smooth(&p->round_trip, now - k->typed_at, first);
	smooth(&p->lag, index < p->arrived ? now - k->arrived_at : 0, first);
}

usec pending_overdue_at(const struct pending *p, bool guessing)
{
	if (p->count == 0 || (p->arrived == 0 && !guessing))
		return NEVER;
	if (guessing)
		return p->keys[0].typed_at + p->round_trip * 5 / 4 + ECHO_SLACK;
	return p->keys[0].arrived_at + p->lag * 5 / 4 + ECHO_SLACK;
}
