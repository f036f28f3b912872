#include "common/efcl/adaptive/fec/packet.h"

#include "common/efcl/adaptive/wire/alphabet.h"
#include "common/xalloc.h"

#define MARK 0xfa /* a header's first byte; it is far from zero, which often comes before it */
#define MARK_WRONG_BITS 2
#define HEADER_WRONG_BITS 4 /* in all; a header has more at 1 time in 8,000 if 1% of bits are */
#define DIGITS 5            /* four of 4 bits each, and then their XOR */
#define LENGTH_BITS 11
#define FINE_LEVELS 16 /* up to here each level adds 1 to the strength, and then 2 */

/* A check byte that the alphabet forbids is sent as this, which a receiver takes for an erasure. */
#define STAND_IN 0x7f

/* An extended Hamming code, offset so that every alphabet has its low 7 bits. */
static const uint8_t digit_bytes[16] = {0x03, 0x88, 0x95, 0x1e, 0xaf, 0x24, 0x39, 0xb2,
					0xdb, 0x50, 0x4d, 0xc6, 0x77, 0xfc, 0xe1, 0x6a};

static unsigned wrong_bits(enum efcl_alphabet alphabet, uint8_t a, uint8_t b)
{
	return (unsigned)__builtin_popcount((a ^ b) & alphabet_bits(alphabet));
}

void packet_code_init(struct packet_code *code, enum efcl_alphabet alphabet)
{
	code->alphabet = alphabet;
	reed_solomon_init(&code->field, alphabet == EFCL_7BIT ? 7 : 8);
	for (size_t byte = 0; byte < NELEM(code->digits); byte++) {
		struct packet_digit *nearest = &code->digits[byte];

		nearest->wrong_bits = UINT8_MAX;
		for (size_t value = 0; value < NELEM(digit_bytes); value++) {
			unsigned wrong = wrong_bits(alphabet, (uint8_t)byte, digit_bytes[value]);

			if (wrong < nearest->wrong_bits)
				*nearest = (struct packet_digit){(uint8_t)value, (uint8_t)wrong};
		}
	}
}

bool packet_shape(struct packet_shape *shape, enum efcl_alphabet alphabet, size_t frame_len,
		  unsigned level)
{
	size_t strength = level <= FINE_LEVELS ? level : 2 * level - FINE_LEVELS;
	size_t room = alphabet_bits(alphabet) - 2 * strength;
	size_t codewords = (frame_len + room - 1) / room, checks = 2 * strength * codewords;

	*shape = (struct packet_shape){frame_len, level,  strength,
				       codewords, checks, checks + 1 + frame_len};
	return frame_len <= PACKET_FRAME_MAX && shape->body_len <= PACKET_BODY_MAX;
}

size_t packet_prefix_len(const struct packet_shape *shape)
{
	return PACKET_HEADER_LEN + shape->checks + 1;
}

static void write_header(const struct packet_code *code, const struct packet_shape *shape,
			 uint8_t *header)
{
	size_t number = (size_t)(shape->level - 1) << LENGTH_BITS | (shape->frame_len - 1);
	uint8_t bits = alphabet_bits(code->alphabet);
	size_t sum = 0;

	*header++ = MARK & bits;
	for (int shift = 12; shift >= 0; shift -= 4) {
		*header++ = digit_bytes[number >> shift & 0xf] & bits;
		sum ^= number >> shift & 0xf;
	}
	*header = digit_bytes[sum] & bits;
}

/* If the digits' XOR shows one to be wrong, it is the one whose change costs the fewest bits. */
bool packet_read_header(const struct packet_code *code, uint64_t recent, struct packet_shape *shape)
{
	unsigned wrong = wrong_bits(code->alphabet, (uint8_t)(recent >> 8 * DIGITS), MARK);
	unsigned digits = 0, sum = 0, least_cost = 8, change = 0;

	if (wrong > MARK_WRONG_BITS)
		return false;
	for (int i = 0; i < DIGITS; i++) {
		struct packet_digit digit = code->digits[recent >> 8 * i & 0xff];

		digits |= (unsigned)digit.value << 4 * i;
		sum ^= digit.value;
		wrong += digit.wrong_bits;
	}
	if (wrong > HEADER_WRONG_BITS)
		return false;
	for (int i = 0; i < DIGITS; i++) {
		uint8_t byte = (uint8_t)(recent >> 8 * i);
		struct packet_digit digit = code->digits[byte];
		unsigned cost = wrong_bits(code->alphabet, byte, digit_bytes[digit.value ^ sum]) -
				digit.wrong_bits;

		if (cost < least_cost) {
			least_cost = cost;
			change = sum << 4 * i;
		}
	}

	unsigned number = (digits ^ change) >> 4;

	return wrong + least_cost <= HEADER_WRONG_BITS &&
	       packet_shape(shape, code->alphabet, number % PACKET_FRAME_MAX + 1,
			    (number >> LENGTH_BITS) + 1);
}

/* Takes a codeword's share of the frame, and leaves room for its check symbols. */
static void gather_data(struct reed_solomon_word *word, const struct packet_shape *shape,
			size_t index, const uint8_t *frame)
{
	word->len = word->erasures = 0;
	for (size_t i = index; i < shape->frame_len; i += shape->codewords)
		word->symbols[word->len++] = frame[i];
	word->checks = 2 * shape->strength;
	word->len += word->checks;
}

void packet_write_prefix(const struct packet_code *code, const struct packet_shape *shape,
			 uint8_t *prefix, const uint8_t *frame)
{
	uint8_t *checks = prefix + PACKET_HEADER_LEN;
	struct reed_solomon_word word;

	write_header(code, shape, prefix);
	for (size_t index = 0; index < shape->codewords; index++) {
		gather_data(&word, shape, index, frame);
		reed_solomon_encode(&code->field, &word);
		for (size_t i = 0; i < word.checks; i++) {
			uint8_t symbol = word.symbols[word.len - word.checks + i];

			checks[i * shape->codewords + index] =
				alphabet_has(code->alphabet, symbol) ? symbol : STAND_IN;
		}
	}
	checks[shape->checks] = 0;
}

int packet_decode(const struct packet_code *code, const struct packet_shape *shape, uint8_t *frame,
		  const uint8_t *body, size_t spare)
{
	struct reed_solomon_word word;
	int total = 0;

	for (size_t index = 0; index < shape->codewords; index++) {
		gather_data(&word, shape, index, body + shape->checks + 1);
		for (size_t i = 0; i < word.checks; i++) {
			size_t place = word.len - word.checks + i;

			word.symbols[place] = body[i * shape->codewords + index];
			if (word.symbols[place] == STAND_IN)
				word.erased[word.erasures++] = (uint8_t)place;
		}

		int errors = reed_solomon_decode(&code->field, &word, spare);

		if (errors < 0)
			return -1;
		total += errors;
		for (size_t i = 0; i < word.len - word.checks; i++)
			frame[i * shape->codewords + index] = word.symbols[i];
	}
	return total;
}
