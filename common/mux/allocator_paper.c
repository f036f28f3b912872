/*
 * The allocator of section 4.2.2 of the paper. Each interval has two passes: the first gives every
 * active channel a few characters, and the second shares out the rest, up to each one's quota.
 * Time is measured in characters, since a classic link sends them at a steady rate.
 */
#include <stdlib.h>
#include <sys/param.h>

#include <bsd/sys/queue.h>

#include "common/mux/allocator.h"
#include "common/mux/control.h"
#include "common/xalloc.h"

#define FIRST_PASS 3 /* characters that each channel gets in the first pass */
/* An interval that overruns by up to this many characters shortens the next by as many. */
#define DEBT_MAX 8

struct slot {
	STAILQ_ENTRY(slot) entry;
	uint32_t rate;   /* characters per interval, times RATE_UNIT; the paper's IR.FR */
	uint32_t number; /* the interval that `quota` and `used` apply to */
	uint32_t quota;  /* characters allowed in that interval; the paper's CI */
	uint32_t used;
	bool active;
};

STAILQ_HEAD(slots, slot);

struct paper {
	struct allocator base;
	uint32_t length; /* characters in an interval */
	uint32_t number; /* the current interval's number */
	size_t count;    /* characters in the current interval so far */
	struct slots first, second, done;
	struct slot slots[CHANNEL_COUNT];
};

/*
 * Returns a channel's quota for this interval. The paper carries the rate's fraction forward from
 * one interval to the next (CI.CF := 0.CF + IR.FR). This is the same in closed form, so idle
 * channels cost nothing. Alternate pairs of channels run one interval behind (ONCI in the Phase II
 * report), so that devices of the same speed don't all get their extra character at once.
 */
static uint32_t quota(const struct paper *p, const struct slot *slot)
{
	uint64_t n = (uint32_t)(p->number - (slot - p->slots) / 2 % 2) % RATE_UNIT;

	if (slot->rate == 0)
		return UINT32_MAX;
	return (n + 1) * slot->rate / RATE_UNIT - n * slot->rate / RATE_UNIT;
}

/* Puts an active channel at the end of the pass that it now belongs to. */
static void enqueue(struct paper *p, struct slot *slot)
{
	if (slot->number != p->number) {
		slot->number = p->number;
		slot->quota = quota(p, slot);
		slot->used = 0;
	}
	if (slot->used == slot->quota)
		STAILQ_INSERT_TAIL(&p->done, slot, entry);
	else if (slot->used < FIRST_PASS)
		STAILQ_INSERT_TAIL(&p->first, slot, entry);
	else
		STAILQ_INSERT_TAIL(&p->second, slot, entry);
}

static struct slot *dequeue(struct slots *pass)
{
	struct slot *slot = STAILQ_FIRST(pass);

	STAILQ_REMOVE_HEAD(pass, entry);
	return slot;
}

static struct slots *current_pass(struct paper *p)
{
	return STAILQ_EMPTY(&p->first) ? &p->second : &p->first;
}

static void paper_destroy(struct allocator *a)
{
	free(a);
}

static bool paper_insert(struct allocator *a, unsigned channel)
{
	struct paper *p = (struct paper *)a;

	if (p->slots[channel].active)
		return false;
	p->slots[channel].active = true;
	enqueue(p, &p->slots[channel]);
	return true;
}

static int paper_turn(const struct allocator *a)
{
	const struct paper *p = (const struct paper *)a;

	if (!STAILQ_EMPTY(&p->first))
		return (int)(STAILQ_FIRST(&p->first) - p->slots);
	if (p->count + 1 >= p->length)
		return TURN_CHS;
	if (!STAILQ_EMPTY(&p->second))
		return (int)(STAILQ_FIRST(&p->second) - p->slots);
	return TURN_NOBODY;
}

/* The second pass gives one character a turn, so that fast devices share the spare capacity. */
static void paper_advance(struct allocator *a)
{
	struct paper *p = (struct paper *)a;
	struct slots *pass = current_pass(p);
	struct slot *slot = STAILQ_FIRST(pass);

	if (++slot->used >= MIN(slot->quota, FIRST_PASS))
		enqueue(p, dequeue(pass));
}

static void paper_remove(struct allocator *a)
{
	dequeue(current_pass((struct paper *)a))->active = false;
}

static void paper_set_rate(struct allocator *a, unsigned channel, uint32_t rate)
{
	((struct paper *)a)->slots[channel].rate = rate;
}

static void paper_count(struct allocator *a, size_t chars)
{
	((struct paper *)a)->count += chars;
}

static void paper_check(struct allocator *a)
{
	struct paper *p = (struct paper *)a;
	struct slots active = STAILQ_HEAD_INITIALIZER(active);

	if (++p->count < p->length)
		return;
	p->count -= p->length;
	if (p->count > MIN(DEBT_MAX, p->length / 4))
		p->count = 0;
	p->number++;
	STAILQ_CONCAT(&active, &p->second);
	STAILQ_CONCAT(&active, &p->done);
	while (!STAILQ_EMPTY(&active))
		enqueue(p, dequeue(&active));
}

struct allocator *allocator_paper(uint32_t interval)
{
	static const struct allocator_ops ops = {
		.destroy = paper_destroy,
		.insert = paper_insert,
		.turn = paper_turn,
		.advance = paper_advance,
		.remove = paper_remove,
		.set_rate = paper_set_rate,
		.count = paper_count,
		.check = paper_check,
	};
	struct paper *p = xcalloc(1, sizeof(*p));

	p->base.ops = &ops;
	p->length = interval;
	p->number = 1;
	STAILQ_INIT(&p->first);
	STAILQ_INIT(&p->second);
	STAILQ_INIT(&p->done);
	return &p->base;
}
