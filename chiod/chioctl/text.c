#include "chiod/chioctl/text.h"

#include <string.h>

int text_decode(const char *text, size_t len, uint32_t *code)
{
	static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
	unsigned char lead = (unsigned char)text[0];
	size_t size = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;

	*code = lead;
	if (lead < 0x80)
		return 1;
	if (lead < 0xc2 || lead > 0xf4)
		return TEXT_INVALID;
	*code &= 0x7fU >> size;
	for (size_t i = 1; i < size; i++) {
		if (i == len)
			return TEXT_INCOMPLETE;
		if ((text[i] & 0xc0) != 0x80)
			return TEXT_INVALID;
		*code = *code << 6 | (text[i] & 0x3f);
	}
	if (*code < least[size] || *code > 0x10ffff || (*code >= 0xd800 && *code <= 0xdfff))
		return TEXT_INVALID;
	return (int)size;
}

/* False for controls, and for characters that reorder or break the text around them. */
static bool printable(uint32_t code)
{
	return code >= ' ' && !(code >= 0x7f && code <= 0x9f) &&
	       !(code >= 0x2028 && code <= 0x202e) && !(code >= 0x2066 && code <= 0x2069);
}

void text_word(char *word, size_t size, const char *value)
{
	size_t len = 0;

	for (; *value && len + sizeof("\\xNN") <= size; value++) {
		if (*value > ' ' && *value <= '~' && *value != '\\')
			word[len++] = *value;
		else
			len += (size_t)snprintf(word + len, size - len, "\\x%02x",
						(unsigned char)*value);
	}
	word[len] = '\0';
}

static void text_stream_drain(struct text_stream *stream, bool at_end)
{
	while (stream->len > 0) {
		uint32_t code;
		int size = text_decode(stream->partial, stream->len, &code);
		bool layout = code == '\b' || code == '\t' || code == '\n' || code == '\r';

		if (size == TEXT_INCOMPLETE && !at_end)
			return;
		if (size > 0 && (printable(code) || (layout && stream->layout))) {
			fwrite(stream->partial, 1, (size_t)size, stream->file);
		} else {
			fprintf(stream->file, "\\x%02x", (unsigned char)stream->partial[0]);
			size = 1;
		}
		stream->len -= (size_t)size;
		memmove(stream->partial, stream->partial + size, stream->len);
	}
}

void text_stream_put(struct text_stream *stream, const char *text, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		stream->partial[stream->len++] = text[i];
		text_stream_drain(stream, false);
	}
}

void text_stream_end(struct text_stream *stream)
{
	text_stream_drain(stream, true);
}
