#include "chiod/discipline/character.h"

#include "common/utf8.h"

size_t character_drain(struct character_decoder *decoder, uint32_t out[CHARACTER_LEN_MAX])
{
	size_t count = decoder->len;

	for (size_t i = 0; i < count; i++)
		out[i] = CHARACTER_BYTE + decoder->bytes[i];
	decoder->len = 0;
	return count;
}

size_t character_decode(struct character_decoder *decoder, uint8_t byte,
			uint32_t out[CHARACTER_LEN_MAX])
{
	size_t count = 0;
	uint32_t code;
	int len;

	decoder->bytes[decoder->len] = byte;
	len = utf8_decode(decoder->bytes, decoder->len + 1, &code);
	if (len == UTF8_INVALID && decoder->len > 0) {
		/* `byte` doesn't continue the earlier bytes, but it may begin a new character. */
		count = character_drain(decoder, out);
		decoder->bytes[0] = byte;
		len = utf8_decode(decoder->bytes, 1, &code);
	}
	if (len == UTF8_INCOMPLETE) {
		decoder->len++;
		return count;
	}
	decoder->len = 0;
	out[count] = len == UTF8_INVALID ? CHARACTER_BYTE + byte : code;
	return count + 1;
}

size_t character_encode(uint32_t c, uint8_t out[CHARACTER_LEN_MAX])
{
	if (c < 0x80 || c >= CHARACTER_BYTE) {
		out[0] = (uint8_t)c;
		return 1;
	}
	size_t len = 2 + (c >= 0x800) + (c >= 0x10000);

	for (size_t i = len - 1; i > 0; i--, c >>= 6)
		out[i] = 0x80 | (c & 0x3f);
	out[0] = (uint8_t)(0xff00U >> len | c);
	return len;
}

bool character_is_graphic(uint32_t c)
{
	return (c > ' ' && c < CH_DEL) || c >= 0xa0;
}

uint32_t character_upper(uint32_t c)
{
	return c >= 'a' && c <= 'z' ? c - 'a' + 'A' : c;
}

uint32_t character_lower(uint32_t c)
{
	return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}
