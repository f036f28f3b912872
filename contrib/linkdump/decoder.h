/*
 * A decoder for one link profile. It prints the blocks in a recording, and passes their data to
 * stream.c.
 */
#ifndef CONTRIB_LINKDUMP_DECODER_H
#define CONTRIB_LINKDUMP_DECODER_H

#include "contrib/linkdump/show.h"

struct decoder {
	void (*feed)(enum sender from, const uint8_t *data, size_t len);
	/*
	 * Call this when the connection ends, perhaps in mid-block. The session may resume later.
	 */
	void (*cut)(enum sender from);
	/* Returns the decoder to its initial state. */
	void (*reset)(void);
};

extern const struct decoder adaptive_decoder, classic_decoder;

#endif
