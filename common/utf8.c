#include "common/utf8.h"

#include <wchar.h>

/* Returns the length of the character that `c` begins, or 1 if `c` can't begin one. */
static unsigned length(uint8_t c)
{
	if (c < 0xc2 || c > 0xf4)
		return 1;
	return c < 0xe0 ? 2 : c < 0xf0 ? 3 : 4;
}

/* Returns the code point of a character of `len` bytes, from 2 to 4, that ends `tail`. */
static uint32_t code_point(uint32_t tail, unsigned len)
{
	uint32_t code = tail >> 8 * (len - 1) & 0x7fU >> len;

	for (unsigned i = len - 1; i-- > 0;)
		code = code << 6 | (tail >> 8 * i & 0x3f);
	return code;
}

/* RFC 3629 limits the second byte, to rule out overlong forms, surrogates and too large values. */
static bool valid_second_byte(uint8_t first, uint8_t second)
{
	return !((first == 0xe0 && second < 0xa0) || (first == 0xed && second > 0x9f) ||
		 (first == 0xf0 && second < 0x90) || (first == 0xf4 && second > 0x8f));
}

int utf8_decode(const void *text, size_t len, uint32_t *code)
{
	const uint8_t *bytes = text;

	*code = 0;
	if (len == 0)
		return UTF8_INCOMPLETE;
	if (bytes[0] < 0x80) {
		*code = bytes[0];
		return 1;
	}
	unsigned need = length(bytes[0]);

	if (need == 1 || (len > 1 && !valid_second_byte(bytes[0], bytes[1])))
		return UTF8_INVALID;
	for (size_t i = 1; i < need; i++) {
		if (i == len)
			return UTF8_INCOMPLETE;
		if (!utf8_continues(bytes[i]))
			return UTF8_INVALID;
	}
	*code = code_point(utf8_tail(0, bytes, need), need);
	return (int)need;
}

uint32_t utf8_tail(uint32_t tail, const uint8_t *data, size_t len)
{
	for (size_t i = len > 4 ? len - 4 : 0; i < len; i++)
		tail = tail << 8 | data[i];
	return tail;
}

unsigned utf8_unfinished(uint32_t tail)
{
	for (unsigned n = 1; n <= 3; n++, tail >>= 8) {
		if (!utf8_continues(tail))
			return length(tail) > n ? n : 0;
	}
	return 0;
}

unsigned utf8_copy_unfinished(uint32_t tail, uint8_t out[3])
{
	unsigned n = utf8_unfinished(tail);

	for (unsigned i = 0; i < n; i++)
		out[i] = tail >> 8 * (n - 1 - i);
	return n;
}

unsigned utf8_columns(uint32_t tail)
{
	unsigned before = utf8_unfinished(tail >> 8);
	int width;

	/* A terminal shows one replacement character for a truncated sequence or a stray byte. */
	if (!utf8_continues(tail))
		return (before > 0) + (length(tail) == 1);
	if (before == 0)
		return 1;
	if (utf8_unfinished(tail) > 0)
		return 0;
	width = wcwidth((wchar_t)code_point(tail, before + 1));
	return width < 0 ? 1 : width;
}
