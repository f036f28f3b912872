/* Compression: each direction is one Zstandard frame that never ends, flushed after every piece. */
#ifndef COMMON_EFCL_ADAPTIVE_COMPRESS_H
#define COMMON_EFCL_ADAPTIVE_COMPRESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/efcl/profile.h"

#define COMPRESS_PIECE_MAX 16384
#define COMPRESS_OUTPUT_MAX (COMPRESS_PIECE_MAX + 512) /* what a piece can become */

struct compress;

/* `rate` is the line's in bytes a second, or 0. Slower lines get a higher level. */
struct compress *compress_create(uint32_t rate);
void compress_destroy(struct compress *compress);

/* Returns how many bytes it wrote. They are enough for the peer to get the whole piece. */
size_t compress_piece(struct compress *compress, uint8_t out[COMPRESS_OUTPUT_MAX],
		      const uint8_t *in, size_t len);
/* Delivers what the peer's next bytes expand to. Returns false if they break the rules. */
bool compress_expand(struct compress *compress, const uint8_t *in, size_t len, struct efcl *efcl,
		     usec now);

#endif
