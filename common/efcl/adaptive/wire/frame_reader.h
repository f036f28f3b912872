/* Cuts the bytes that come from the wire into frames, at the zeros that end them. */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_FRAME_READER_H
#define COMMON_EFCL_ADAPTIVE_WIRE_FRAME_READER_H

#include "common/efcl/adaptive/wire/frame.h"

struct frame_reader {
	enum efcl_alphabet alphabet;
	size_t len; /* of the frame that is arriving, even if that is too long to keep */
	uint8_t partial[FRAME_WIRE_MAX];
};

/* Takes a frame as it was on the wire. If `len` is FRAME_WIRE_MAX or more, bytes are missing. */
typedef void frame_reader_fn(void *arg, const uint8_t *frame, size_t len, usec now);

/* Also drops the part of a frame that it holds. */
void frame_reader_init(struct frame_reader *reader, enum efcl_alphabet alphabet);
/* Calls `take` for each frame that the bytes complete, unless it is empty. */
void frame_reader_feed(struct frame_reader *reader, const uint8_t *buf, size_t len,
		       frame_reader_fn *take, void *arg, usec now);

#endif
