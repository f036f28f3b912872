/*
 * Stuffing: writes any bytes with only those that the wire can carry, and never a zero, which ends
 * a frame. The cost has a fixed bound whatever the data is: 0.4% for 8bit, 2% for no-xon and 17%
 * for 7bit. docs/protocol-adaptive.md describes the codes.
 */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_ALPHABET_H
#define COMMON_EFCL_ADAPTIVE_WIRE_ALPHABET_H

#include "common/efcl/types.h"

/* The most that `len` bytes become in any alphabet. */
#define ALPHABET_SIZE(len) ((len) + (len) / 5 + 3)

/* Returns how many bytes it wrote. */
size_t alphabet_encode(enum efcl_alphabet alphabet, uint8_t *out, const uint8_t *in, size_t len);
/* `in` holds no zero. Returns how many bytes it wrote, which is under `len`, or 0 if malformed. */
size_t alphabet_decode(enum efcl_alphabet alphabet, uint8_t *out, const uint8_t *in, size_t len);

/* Whether a byte may stand within a frame. */
bool alphabet_has(enum efcl_alphabet alphabet, uint8_t byte);

/* The bits of an arriving byte that count. */
static inline uint8_t alphabet_bits(enum efcl_alphabet alphabet)
{
	return alphabet == EFCL_7BIT ? 0x7f : 0xff;
}

#endif
