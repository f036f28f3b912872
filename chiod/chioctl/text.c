#include "chiod/chioctl/text.h"

#include <string.h>

#include "common/utf8.h"

/* Returns false for control characters, Unicode line separators and bidirectional overrides. */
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
		int size = utf8_decode(stream->partial, stream->len, &code);
		bool layout = code == '\b' || code == '\t' || code == '\n' || code == '\r';

		if (size == UTF8_INCOMPLETE && !at_end)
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
