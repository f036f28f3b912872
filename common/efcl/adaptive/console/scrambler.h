/*
 * Makes a block's data look random, so that no part of a damaged block can be taken for text on a
 * console. It costs no bytes, and it hides nothing from anyone who has heard the greeting.
 */
#ifndef COMMON_EFCL_ADAPTIVE_CONSOLE_SCRAMBLER_H
#define COMMON_EFCL_ADAPTIVE_CONSOLE_SCRAMBLER_H

#include "common/efcl/adaptive/wire/frame.h"

/*
 * Returns the block with its data in `room`, scrambled if it was plain and plain if it was
 * scrambled. `key` is the frame's.
 */
struct frame_block scrambler_apply(const struct frame_block *block, uint32_t key,
				   uint8_t room[FRAME_BLOCK_MAX]);

#endif
