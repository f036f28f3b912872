/*
 * Chooses how much data goes in each TLS record. A record adds CIPHER_OVERHEAD bytes, so long ones
 * are cheaper. But an echo must wait for the record that is being sent. So records grow while a
 * flood lasts, and are one block long while someone is typing.
 */
#ifndef COMMON_EFCL_ADAPTIVE_RECORD_SIZE_H
#define COMMON_EFCL_ADAPTIVE_RECORD_SIZE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/usec.h"

/* It starts zeroed. */
struct record_size {
	size_t flood;     /* bytes sent since the stream last ran dry, counted up to a limit */
	bool interrupted; /* the last record was short, though more may have been waiting */
	usec typing_until;
};

/*
 * Returns the length, with its overhead, of a record that is `least` bytes long or else longer by
 * whole blocks. `rate` is the line's in bytes a second, or 0.
 */
size_t record_size_choose(const struct record_size *size, size_t least, size_t block, uint32_t rate,
			  usec now);
/* Notes a record of `len` bytes. `dry` and `backlog` are the segmenter's, after it pulled them. */
void record_size_note(struct record_size *size, size_t len, bool dry, bool backlog, usec now);

#endif
