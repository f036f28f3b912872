/*
 * The blocks that have been sent and not yet acknowledged. A wire never reorders, so a block is
 * known to be lost when something sent after it has arrived. Nothing else is ever sent again.
 */
#ifndef COMMON_EFCL_ADAPTIVE_SENDER_H
#define COMMON_EFCL_ADAPTIVE_SENDER_H

#include <sys/queue.h>

#include "common/buffer.h"
#include "common/efcl/adaptive/frame.h"
#include "common/efcl/adaptive/noise.h"

struct sender_block;

struct sender {
	TAILQ_HEAD(, sender_block) blocks; /* by offset; they tile acknowledged to end */
	size_t count;
	int64_t acknowledged, end;
	size_t flight; /* wire bytes of the blocks whose fate is unknown */

	/*
	 * The bytes from `acknowledged` to `end`. One allocation per block would thrash the heap.
	 */
	struct buffer store;

	struct sender_block *first_lost;
	struct sender_block *latest; /* what sender_add() or sender_repeat() last gave */

	/* Transmissions are numbered from 1. */
	uint64_t serial;   /* the latest */
	uint64_t horizon;  /* those up to here have arrived or never will */
	uint64_t forgiven; /* the loss of those up to here says nothing about noise */
	struct noise noise;
};

/* What a status taught. */
struct sender_news {
	bool progress; /* the fate of some block */
	size_t len;    /* of the last block to have arrived, or 0 if that isn't news */
	usec left;     /* when that block left */
};

void sender_init(struct sender *sender);
void sender_release(struct sender *sender);

/* Whether another block of any size can be kept. */
bool sender_has_room(const struct sender *sender);
/* Each gives a block to transmit, after which the caller says when it left. */
struct frame_block sender_add(struct sender *sender, const uint8_t *data, size_t len);
/* Only while there is a `first_lost`. One much longer than `size` is cut. */
struct frame_block sender_repeat(struct sender *sender, size_t size);
void sender_left(struct sender *sender, usec when);

/* A poll that followed this transmission has arrived; its answer is the next status. */
void sender_overtaken(struct sender *sender, uint64_t serial);
/* What is now in flight may have met an outage. */
void sender_forgive(struct sender *sender);
struct sender_news sender_hear(struct sender *sender, const struct frame_status *status);

#endif
