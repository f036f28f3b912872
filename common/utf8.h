/*
 * UTF-8 decoding. utf8_decode() reads a character from an array.
 *
 * The other functions are for code that sees a stream a few bytes at a time. Such code keeps a
 * `tail`: the stream's last four bytes in one integer, with the newest in the low eight bits.
 */
#ifndef COMMON_UTF8_H
#define COMMON_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define UTF8_INVALID 0       /* no valid character begins with these bytes */
#define UTF8_INCOMPLETE (-1) /* the bytes are valid so far, but the character needs more */

/*
 * Returns the length of the character that begins `text`, and stores its code point in `code`.
 * Otherwise it returns UTF8_INVALID or UTF8_INCOMPLETE, and stores 0. Overlong forms, surrogates
 * and values above U+10FFFF are invalid.
 */
int utf8_decode(const void *text, size_t len, uint32_t *code);

/* Whether `c` is a continuation byte, which can't begin a character. */
static inline bool utf8_continues(uint8_t c)
{
	return (c & 0xc0) == 0x80;
}

/* Returns the stream's new tail after `data` has been appended to it. */
uint32_t utf8_tail(uint32_t tail, const uint8_t *data, size_t len);

/* Returns how many of the stream's last bytes belong to a character that is still incomplete. */
unsigned utf8_unfinished(uint32_t tail);
/* Copies the bytes of that incomplete character to `out`, and returns how many there are. */
unsigned utf8_copy_unfinished(uint32_t tail, uint8_t out[3]);

/*
 * Returns how many columns the cursor advances when the stream's last byte is printed. The widths
 * of wide and combining characters are right only in a UTF-8 locale.
 */
unsigned utf8_columns(uint32_t tail);

#endif
