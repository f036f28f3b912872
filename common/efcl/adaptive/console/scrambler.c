#include "common/efcl/adaptive/console/scrambler.h"

#include "common/efcl/prng.h"

#define PERIOD (1U << 15) /* bytes; every block's header has this much of its offset */

/* The mask for the eight bytes around `place`. It doesn't depend on how the stream is cut. */
static uint64_t mask_at(uint32_t key, uint32_t place)
{
	uint64_t state = (uint64_t)key << 32 | place % PERIOD / 8;

	return prng_next(&state);
}

struct frame_block scrambler_apply(const struct frame_block *block, uint32_t key,
				   uint8_t room[FRAME_BLOCK_MAX])
{
	struct frame_block result = *block;
	uint32_t place = block->offset;
	uint64_t mask = mask_at(key, place);

	for (size_t i = 0; i < block->len; i++, place++) {
		if (place % 8 == 0)
			mask = mask_at(key, place);
		room[i] = block->data[i] ^ (uint8_t)(mask >> place % 8 * 8);
	}
	result.data = room;
	return result;
}
