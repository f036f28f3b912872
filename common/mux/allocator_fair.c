#include <stdlib.h>

#include <bsd/sys/queue.h>

#include "common/mux/allocator.h"
#include "common/mux/control.h"
#include "common/xalloc.h"

/* A new channel's first turns are enough for a mark, an echo or a prompt, another mark, and DOC. */
#define FIRST_TURNS 4

struct slot {
	STAILQ_ENTRY(slot) entry;
	uint8_t first_turns; /* how many it has left */
	bool active;
};

struct fair {
	struct allocator base;
	STAILQ_HEAD(, slot) order;
	struct slot slots[CHANNEL_COUNT];
};

static void fair_destroy(struct allocator *a)
{
	free(a);
}

static bool fair_insert(struct allocator *a, unsigned channel)
{
	struct fair *f = (struct fair *)a;
	struct slot *slot = &f->slots[channel];

	if (slot->active)
		return false;
	slot->active = true;
	slot->first_turns = FIRST_TURNS;
	STAILQ_INSERT_HEAD(&f->order, slot, entry);
	return true;
}

static int fair_turn(const struct allocator *a)
{
	const struct fair *f = (const struct fair *)a;

	return STAILQ_EMPTY(&f->order) ? TURN_NOBODY : (int)(STAILQ_FIRST(&f->order) - f->slots);
}

static void fair_advance(struct allocator *a)
{
	struct fair *f = (struct fair *)a;
	struct slot *slot = STAILQ_FIRST(&f->order);

	if (slot->first_turns > 0 && --slot->first_turns > 0)
		return;
	STAILQ_REMOVE_HEAD(&f->order, entry);
	STAILQ_INSERT_TAIL(&f->order, slot, entry);
}

static void fair_remove(struct allocator *a)
{
	struct fair *f = (struct fair *)a;

	STAILQ_FIRST(&f->order)->active = false;
	STAILQ_REMOVE_HEAD(&f->order, entry);
}

bool allocator_fair_newcomer(const struct allocator *a)
{
	const struct fair *f = (const struct fair *)a;

	return !STAILQ_EMPTY(&f->order) && STAILQ_FIRST(&f->order)->first_turns > 0;
}

struct allocator *allocator_fair(void)
{
	static const struct allocator_ops ops = {
		.destroy = fair_destroy,
		.insert = fair_insert,
		.turn = fair_turn,
		.advance = fair_advance,
		.remove = fair_remove,
	};
	struct fair *f = xcalloc(1, sizeof(*f));

	f->base.ops = &ops;
	STAILQ_INIT(&f->order);
	return &f->base;
}
