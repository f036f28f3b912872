/*
 * The envelope buffers of section 4.1, with OUT and TR's handling of them.
 *
 * Block n travels in envelope n mod 32, and envelopes never overtake each other. So the three
 * queues are always three arcs of one ring, and counts of blocks mark their ends:
 *
 *	returned <= lookback < next <= output < filled <= free < returned + 32
 *
 * Counts that never wrap also tell all 32 envelopes from none, as envelope numbers can't.
 */
#ifndef COMMON_EFCL_CLASSIC_QUEUES_H
#define COMMON_EFCL_CLASSIC_QUEUES_H

#include "common/efcl/classic/format.h"
#include "common/efcl/profile.h"

struct classic_queues {
	struct {
		uint8_t block[CLASSIC_BLOCK];
		usec filled_at;
	} buffers[CLASSIC_ENVELOPES];
	int64_t returned, next, filled;
	uint32_t from;
};

/* The host begins with every envelope; the DCC, as if it had sent blocks -32 to -1. */
void classic_queues_init(struct classic_queues *queues, bool host, uint32_t from);

/* Whether there is a block to send again or an envelope to fill. */
bool classic_queues_ready(const struct classic_queues *queues);
/* Writes the next block, which must be ready, asking the user for data only if none waits. */
void classic_queues_send(struct classic_queues *queues, struct efcl *efcl,
			 uint8_t buf[CLASSIC_BLOCK], usec now);

/* The oldest absent envelope is back. Returns how long it was away, or NEVER if it wasn't sent. */
usec classic_queues_return(struct classic_queues *queues, usec now);
/* How many blocks have been sent in envelopes that aren't back. */
size_t classic_queues_absent(const struct classic_queues *queues);

/*
 * Makes the block with this count the next to be sent. Returns false if no RTR from a peer in
 * step could name it: it was never filled, or its envelope is back.
 */
bool classic_queues_rewind(struct classic_queues *queues, uint32_t count);

#endif
