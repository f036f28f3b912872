#include "common/utf8.h"

#include <wchar.h>

/* The length of the character that `c` begins. */
static unsigned length(uint8_t c)
{
	if (c < 0xc2 || c > 0xf4)
		return 1;
	return c < 0xe0 ? 2 : c < 0xf0 ? 3 : 4;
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
	wchar_t code;
	int width;

	/* A terminal shows one sign for a character that is cut short, and one for a stray byte. */
	if (!utf8_continues(tail))
		return (before > 0) + (length(tail) == 1);
	if (before == 0)
		return 1;
	if (utf8_unfinished(tail) > 0)
		return 0;
	code = (wchar_t)(tail >> 8 * before & 0x3fu >> before);
	while (before-- > 0)
		code = code << 6 | (wchar_t)(tail >> 8 * before & 0x3f);
	width = wcwidth(code);
	return width < 0 ? 1 : width;
}
