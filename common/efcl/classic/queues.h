/*
 * The sender's copies of its blocks: the envelope buffers of section 4.1.
 *
 * The paper pictures 32 envelopes that circulate between the two ends. An end can send a block
 * only in an envelope that it holds, and each block that it receives brings one back, which
 * acknowledges the block last sent in it. Block n travels in envelope n mod 32, and envelopes stay
 * in order. So the paper's three queues are ranges of block numbers in one ring:
 *
 *	lookback: from `returned` up to `next`         sent, and kept for retransmission
 *	output:   from `next` up to `filled`           waiting to be sent again
 *	free:     from `filled` up to `returned` + 32  ready for new data
 *
 * The counts never wrap, so a queue that holds all 32 envelopes can't be mistaken for an empty one.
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
	uint32_t from; /* our nonce, which goes into each block's check */
};

/* The host starts with every envelope. The DCC starts as if it had sent blocks -32 to -1. */
void classic_queues_init(struct classic_queues *queues, bool host, uint32_t from);

/* Whether there is a block to send again or an envelope to fill. */
bool classic_queues_ready(const struct classic_queues *queues);
/*
 * Writes the next block to `buf`. It asks the EFCL's user for new data only if no block is waiting
 * to be sent again. classic_queues_ready() must be true.
 */
void classic_queues_send(struct classic_queues *queues, struct efcl *efcl,
			 uint8_t buf[CLASSIC_BLOCK], usec now);

/*
 * Records that the oldest outstanding envelope has come back. Returns how long it was away, or
 * NEVER if we sent no block in it.
 */
usec classic_queues_return(struct classic_queues *queues, usec now);
/* Returns how many blocks have been sent in envelopes that haven't come back. */
size_t classic_queues_outstanding(const struct classic_queues *queues);

/*
 * Makes block `count` the next to be sent. Returns false if that block was never filled or is
 * already acknowledged, which means that the two ends have lost count.
 */
bool classic_queues_rewind(struct classic_queues *queues, uint32_t count);

#endif
