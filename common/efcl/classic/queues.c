#include "common/efcl/classic/queues.h"

#include <string.h>
#include <sys/param.h>

void classic_queues_init(struct classic_queues *queues, bool host, uint32_t from)
{
	*queues = (struct classic_queues){.returned = host ? 0 : -CLASSIC_ENVELOPES, .from = from};
}

bool classic_queues_ready(const struct classic_queues *queues)
{
	return queues->next < queues->returned + CLASSIC_ENVELOPES;
}

void classic_queues_send(struct classic_queues *queues, struct efcl *efcl,
			 uint8_t buf[CLASSIC_BLOCK], usec now)
{
	size_t envelope = queues->next % CLASSIC_ENVELOPES;
	uint8_t *block = queues->buffers[envelope].block;

	/*
	 * If an RTR asked for a block that was already on its way, the envelope can come back while
	 * the block is waiting to be sent again. Its copy is still valid, because no buffer is
	 * refilled until the output queue is empty.
	 */
	if (queues->next < queues->filled) {
		efcl->stats.retransmissions++;
	} else {
		efcl_fill(efcl, block, CLASSIC_DATA, now);
		classic_block_add_check(block, queues->from, queues->filled++);
		queues->buffers[envelope].filled_at = now;
	}
	queues->next++;
	efcl->stats.blocks_sent++;
	memcpy(buf, block, CLASSIC_BLOCK);
}

usec classic_queues_return(struct classic_queues *queues, usec now)
{
	int64_t count = queues->returned++;

	if (count < 0 || count >= queues->filled)
		return NEVER;
	return now - queues->buffers[count % CLASSIC_ENVELOPES].filled_at;
}

size_t classic_queues_outstanding(const struct classic_queues *queues)
{
	return MAX(queues->filled - MAX(queues->returned, 0), 0);
}

bool classic_queues_rewind(struct classic_queues *queues, uint32_t count)
{
	size_t back = (queues->filled + CLASSIC_MODULUS - count) % CLASSIC_MODULUS;

	if (back > classic_queues_outstanding(queues))
		return false;
	queues->next = queues->filled - (int64_t)back;
	return true;
}
