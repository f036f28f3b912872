/*
 * The blocks that have been sent and not yet acknowledged. A wire never reorders, so a block is
 * known to be lost when something sent after it has arrived. Nothing else is ever sent again.
 */
#ifndef COMMON_EFCL_ADAPTIVE_SENDER_H
#define COMMON_EFCL_ADAPTIVE_SENDER_H

#include <bsd/sys/queue.h>

#include "common/buffer.h"
#include "common/efcl/adaptive/noise.h"
#include "common/efcl/adaptive/rate/pacer.h"
#include "common/efcl/adaptive/wire/frame.h"

struct sender_block;

struct sender {
	TAILQ_HEAD(, sender_block) blocks; /* in order, from `acknowledged` to `end` */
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
	uint64_t cut_off;  /* and of those up to here, nothing about the path at all */
	struct noise noise;
};

/* What a status has shown that wasn't known before. */
struct sender_news {
	bool progress;            /* the fate of some block */
	size_t arrived, lost;     /* wire bytes */
	bool timed;               /* the last block to have arrived is one of them */
	struct pacer_stamp stamp; /* and this is that block's */
};

void sender_init(struct sender *sender);
void sender_release(struct sender *sender);

/* Whether another block of any size can be kept. */
bool sender_has_room(const struct sender *sender);
/* These two return a block to transmit. The caller then calls sender_stamp(). */
struct frame_block sender_add(struct sender *sender, const uint8_t *data, size_t len);
/* There must be a `first_lost`. If it is much longer than `size`, only a piece is returned. */
struct frame_block sender_repeat(struct sender *sender, size_t size);
void sender_stamp(struct sender *sender, const struct pacer_stamp *stamp);

/* The next status answers a POLL that was sent after transmission `serial`. */
void sender_overtaken(struct sender *sender, uint64_t serial);
/* The blocks now in flight may be lost to a full buffer, which isn't noise. */
void sender_forgive(struct sender *sender);
/* They may be lost to an outage or with a wire, so they are neither counted nor timed. */
void sender_note_outage(struct sender *sender);
struct sender_news sender_hear(struct sender *sender, const struct frame_status *status);

#endif
