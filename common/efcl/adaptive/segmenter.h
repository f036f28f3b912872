/*
 * Pulls the outgoing stream from fill() as late as it can, compresses and encrypts it, and cuts it
 * into blocks.
 */
#ifndef COMMON_EFCL_ADAPTIVE_SEGMENTER_H
#define COMMON_EFCL_ADAPTIVE_SEGMENTER_H

#include "common/efcl/adaptive/compress.h"
#include "common/efcl/adaptive/encryption.h"
#include "common/efcl/adaptive/record_size.h"
#include "common/efcl/adaptive/wire/frame.h"
#include "common/efcl/profile.h"

struct segmenter {
	struct efcl *efcl;
	struct compress *compress; /* not ours; NULL if the stream is plain */
	double ratio;              /* the factor by which the next piece should shrink */

	struct encryption *encryption; /* not ours; NULL if the link has no key */
	struct record_size record_size;

	bool dry;     /* fill() had no more, and segmenter_wake() hasn't been called since */
	bool backlog; /* fill() seemed to have more than was last asked of it */

	usec pulled_at;
	unsigned streak; /* how many small pulls have come in quick succession */

	size_t start, end; /* the part of `staged` that has been pulled and not yet cut */
	uint8_t staged[FRAME_BLOCK_MAX + COMPRESS_OUTPUT_MAX];
};

void segmenter_init(struct segmenter *segmenter, struct efcl *efcl, struct compress *compress);
/* Call this before the session's first block. `encryption` may be NULL. */
void segmenter_encrypt(struct segmenter *segmenter, struct encryption *encryption);

/* fill() may have something new. */
void segmenter_wake(struct segmenter *segmenter);
/* The peer has sent data, so what comes next may be its echo and must not wait. */
void segmenter_expect_reply(struct segmenter *segmenter);

/* Pulls a little if nothing is staged, so that segmenter_ready_at() is certain. */
void segmenter_look(struct segmenter *segmenter, usec now);

/* When there may be a block to cut, or NEVER. */
usec segmenter_ready_at(const struct segmenter *segmenter);
/*
 * Returns the length of the next block, about `size`, or 0 if there is none. Its bytes are valid
 * until the next call. `clean_size` is what `size` would be if there were no noise.
 */
size_t segmenter_cut(struct segmenter *segmenter, size_t size, size_t clean_size,
		     const uint8_t **data, usec now);

#endif
