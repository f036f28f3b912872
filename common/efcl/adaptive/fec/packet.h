/*
 * A packet is a frame, unchanged, with a prefix from which the frame can be repaired:
 *
 *	header, check bytes, 0, stuffed frame, 0
 *
 * An end that knows nothing of packets takes the prefix for a damaged frame, and reads the frame as
 * usual. The part between the header and the last zero is the packet's body.
 * docs/protocol-adaptive.md has the layout.
 */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_PACKET_H
#define COMMON_EFCL_ADAPTIVE_FEC_PACKET_H

#include "common/efcl/adaptive/fec/reed_solomon.h"
#include "common/efcl/types.h"

#define PACKET_HEADER_LEN 6
#define PACKET_FRAME_MAX 2048
#define PACKET_BODY_MAX 4096
#define PACKET_LEVELS 32 /* the levels of protection are from 1 to this; 0 is a bare frame */

/* The tables for one alphabet. */
struct packet_code {
	enum efcl_alphabet alphabet;
	struct reed_solomon field;
	struct packet_digit {
		uint8_t value, wrong_bits;
	} digits[256]; /* the header digit that each byte is nearest to */
};

struct packet_shape {
	size_t frame_len; /* without its delimiter */
	unsigned level;
	size_t strength;  /* how many wrong bytes each codeword can repair */
	size_t codewords; /* they are interleaved */
	size_t checks;    /* check bytes in all */
	size_t body_len;
};

void packet_code_init(struct packet_code *code, enum efcl_alphabet alphabet);

/* Works out the rest of a shape. Returns false if a packet can't be so long. */
bool packet_shape(struct packet_shape *shape, enum efcl_alphabet alphabet, size_t frame_len,
		  unsigned level);
/* How many bytes go before the frame. */
size_t packet_prefix_len(const struct packet_shape *shape);
/* Writes those bytes. */
void packet_write_prefix(const struct packet_code *code, const struct packet_shape *shape,
			 uint8_t *prefix, const uint8_t *frame);

/* Whether the low bytes of `recent`, of which the lowest came last, are near enough to a header. */
bool packet_read_header(const struct packet_code *code, uint64_t recent,
			struct packet_shape *shape);
/*
 * Writes the frame that a body stands for, and returns how many errors it had. Returns -1 if some
 * codeword would be left with fewer than `spare` unused check bytes. The frame may still be wrong.
 */
int packet_decode(const struct packet_code *code, const struct packet_shape *shape, uint8_t *frame,
		  const uint8_t *body, size_t spare);

#endif
