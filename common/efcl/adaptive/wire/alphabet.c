/*
 * The restricted alphabets cut the bytes into symbols of 8 or 7 bits, and send them in groups.
 * Each group follows a mask, which is XORed into its symbols so that none of them is forbidden.
 */
#include "common/efcl/adaptive/wire/alphabet.h"

#include <string.h>

#include "common/efcl/adaptive/wire/cobs.h"
#include "common/xalloc.h"

#define GROUP_MAX 50

static const uint8_t forbidden[] = {0x00, 0x11, 0x13, 0x91, 0x93};

/*
 * Each symbol rules out one mask for each forbidden value, and so does the mask's own place on the
 * wire. A group is therefore as long as can be while a mask must remain: 51 * 5 < 256, and
 * 42 * 3 < 128.
 */
static const struct code {
	unsigned bits, group;
} codes[] = {
	[EFCL_NO_XON] = {8, GROUP_MAX},
	[EFCL_7BIT] = {7, 41},
};

static uint8_t *put_group(const struct code *code, uint8_t *out, const uint8_t *symbols, size_t len)
{
	unsigned all = (1U << code->bits) - 1;
	bool ruled_out[256] = {false};
	uint8_t mask = 0;

	for (size_t f = 0; f < NELEM(forbidden); f++) {
		ruled_out[forbidden[f] & all] = true;
		for (size_t i = 0; i < len; i++)
			ruled_out[(symbols[i] ^ forbidden[f]) & all] = true;
	}
	while (ruled_out[mask])
		mask++;
	*out++ = mask;
	for (size_t i = 0; i < len; i++)
		*out++ = symbols[i] ^ mask;
	return out;
}

static size_t encode(const struct code *code, uint8_t *out, const uint8_t *in, size_t len)
{
	const uint8_t *end = in + len;
	uint8_t symbols[GROUP_MAX], *next = out;
	uint32_t pending = 0; /* bits that have yet to be sent, lowest first */
	size_t count = 0;

	for (int pending_bits = 0; in < end || pending_bits > 0; pending_bits -= (int)code->bits) {
		if (pending_bits < (int)code->bits && in < end) {
			pending |= (uint32_t)*in++ << pending_bits;
			pending_bits += 8;
		}
		if (count == code->group) {
			next = put_group(code, next, symbols, count);
			count = 0;
		}
		symbols[count++] = (uint8_t)(pending & ((1U << code->bits) - 1));
		pending >>= code->bits;
	}
	return (size_t)(put_group(code, next, symbols, count) - out);
}

static size_t decode(const struct code *code, uint8_t *out, const uint8_t *in, size_t len)
{
	uint32_t pending = 0;
	unsigned pending_bits = 0;
	size_t written = 0;

	for (size_t i = 0; i < len; i++) {
		size_t place = i % (code->group + 1);

		if (place == 0)
			continue;
		pending |= ((in[i] ^ in[i - place]) & ((1U << code->bits) - 1)) << pending_bits;
		pending_bits += code->bits;
		if (pending_bits >= 8) {
			out[written++] = (uint8_t)pending;
			pending >>= 8;
			pending_bits -= 8;
		}
	}
	return written;
}

bool alphabet_has(enum efcl_alphabet alphabet, uint8_t byte)
{
	if (alphabet == EFCL_8BIT)
		return byte != 0;
	return byte <= alphabet_bits(alphabet) &&
	       memchr(forbidden, byte, sizeof(forbidden)) == NULL;
}

size_t alphabet_encode(enum efcl_alphabet alphabet, uint8_t *out, const uint8_t *in, size_t len)
{
	if (alphabet == EFCL_8BIT)
		return cobs_encode(out, in, len);
	return encode(&codes[alphabet], out, in, len);
}

size_t alphabet_decode(enum efcl_alphabet alphabet, uint8_t *out, const uint8_t *in, size_t len)
{
	if (alphabet == EFCL_8BIT)
		return cobs_decode(out, in, len);
	return decode(&codes[alphabet], out, in, len);
}
