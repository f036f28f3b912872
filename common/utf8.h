/* As much of UTF-8 as echo needs. A `tail` is a stream's last bytes, the newest in the low bits. */
#ifndef COMMON_UTF8_H
#define COMMON_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

static inline bool utf8_continues(uint8_t c)
{
	return (c & 0xc0) == 0x80;
}

uint32_t utf8_tail(uint32_t tail, const uint8_t *data, size_t len);

/* How many bytes at the end are a character begun and not finished. */
unsigned utf8_unfinished(uint32_t tail);
/* Copies those bytes out, and returns how many. */
unsigned utf8_copy_unfinished(uint32_t tail, uint8_t out[3]);

/* The columns that the last byte adds to what is printed. It needs a UTF-8 locale to be exact. */
unsigned utf8_columns(uint32_t tail);

#endif
