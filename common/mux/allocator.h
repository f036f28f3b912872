/*
 * A Bandwidth Allocator (section 4.2 of the paper) decides which active channel each position in
 * the output stream belongs to, so that output needs no channel numbers. Both ends run a copy, and
 * make the calls below at the same places in the stream. An allocator must therefore depend on
 * nothing else. docs/protocol.md specifies both kinds.
 */
#ifndef COMMON_MUX_ALLOCATOR_H
#define COMMON_MUX_ALLOCATOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A rate is characters per interval, multiplied by RATE_UNIT. A rate of 0 means no limit. */
#define RATE_UNIT 4096

enum {
	TURN_NOBODY = -1, /* no active channel may send now */
	TURN_CHS = -2,    /* the interval is over, and a CHS must come next */
};

struct allocator {
	const struct allocator_ops *ops;
};

struct allocator_ops {
	void (*destroy)(struct allocator *a);
	/* Makes a channel active, as INC does. Returns false if it is active already. */
	bool (*insert)(struct allocator *a, unsigned channel);
	/* Returns the channel whose turn it is, TURN_NOBODY or TURN_CHS. */
	int (*turn)(const struct allocator *a);
	/* The channel that turn() named has used its turn for a character, a run or a mark. */
	void (*advance)(struct allocator *a);
	/* The channel that turn() named has used its turn for DOC, and becomes inactive. */
	void (*remove)(struct allocator *a);

	/* The rest are NULL in an allocator that has no intervals. */
	void (*set_rate)(struct allocator *a, unsigned channel, uint32_t rate);
	/* `chars` characters other than CHS have gone by in the stream. */
	void (*count)(struct allocator *a, size_t chars);
	/* A CHS has gone by. It may come only when turn() is TURN_CHS or TURN_NOBODY. */
	void (*check)(struct allocator *a);
};

/*
 * The adaptive profile's: round robin, but a newly active channel first gets a few turns at once.
 */
struct allocator *allocator_fair(void);
/* Whether the current turn is one of a newly active channel's first turns. */
bool allocator_fair_newcomer(const struct allocator *a);

/* The classic profile's, from the paper. `interval` is in characters, and includes the CHS. */
struct allocator *allocator_paper(uint32_t interval);

#endif
