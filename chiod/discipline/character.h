/*
 * The disciplines hold a character in a uint32_t. It is either a Unicode code point, or
 * CHARACTER_BYTE plus the value of a byte that isn't valid UTF-8. So any sequence of bytes can be
 * decoded, and encoding it again gives back the same bytes.
 */
#ifndef DISCIPLINE_CHARACTER_H
#define DISCIPLINE_CHARACTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CHARACTER_BYTE 0x110000U
#define CHARACTER_LEN_MAX 4 /* the longest UTF-8 character, in bytes */
#define CHARACTER_ESCAPE '\\'

enum {
	CH_RRS = 0x0e, /* red ribbon shift */
	CH_BRS = 0x0f, /* black ribbon shift */
	CH_XON = 0x11,
	CH_HLF = 0x12, /* half a line forward */
	CH_XOFF = 0x13,
	CH_HLR = 0x14, /* half a line back */
	CH_CTRL_Y = 0x19,
	CH_ESC = 0x1b,
	CH_FS = 0x1c,
	CH_US = 0x1f,
	CH_DEL = 0x7f, /* Multics calls it PAD, and CP-V calls it RUBOUT */
	CH_NEL =
		0x85, /* the character, in a code such as the 2741's, that both returns and feeds */
};

/* Holds the bytes of an incomplete UTF-8 character. To initialise one, zero it. */
struct character_decoder {
	uint8_t bytes[CHARACTER_LEN_MAX];
	unsigned len;
};

/*
 * Adds a byte, stores the characters that it completes in `out`, and returns how many. There are
 * several if the byte shows that the bytes before it were invalid.
 */
size_t character_decode(struct character_decoder *decoder, uint8_t byte,
			uint32_t out[CHARACTER_LEN_MAX]);

/* Empties the decoder, storing each byte in `out` as an invalid byte. Returns how many. */
size_t character_drain(struct character_decoder *decoder, uint32_t out[CHARACTER_LEN_MAX]);

/* Stores the bytes of `c` in `out`, and returns how many there are. */
size_t character_encode(uint32_t c, uint8_t out[CHARACTER_LEN_MAX]);

/* Whether `c` is a graphic: a character that marks the paper. Each graphic takes one column. */
bool character_is_graphic(uint32_t c);

/* These change ASCII letters only, whatever the locale. */
uint32_t character_upper(uint32_t c);
uint32_t character_lower(uint32_t c);

#endif
