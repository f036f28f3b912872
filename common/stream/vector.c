#include "common/stream/vector.h"

#include <ctype.h>
#include <stdio.h>

#include "common/xalloc.h"

#define PIECE_MAX (MUX_MESSAGE_MAX - 16) /* characters in one message's word */
#define ESCAPE_LEN 3                     /* "%" and two hexadecimal digits */

void vector_pack(struct buffer *packed, char *const *words)
{
	for (; *words != NULL; words++)
		buffer_add(packed, *words, strlen(*words) + 1);
}

char **vector_unpack(const uint8_t *packed, size_t len)
{
	size_t count = 0;
	char **words, *text;

	if (len > 0 && packed[len - 1] != '\0')
		return NULL;
	for (size_t i = 0; i < len; i++)
		count += packed[i] == '\0';
	words = xmalloc((count + 1) * sizeof(*words) + len);
	text = (char *)(words + count + 1);
	if (len > 0)
		memcpy(text, packed, len);
	for (size_t i = 0; i < count; i++, text += strlen(text) + 1)
		words[i] = text;
	words[count] = NULL;
	return words;
}

char **vector_copy(char *const *words)
{
	struct buffer packed = {0};
	char **copy;

	vector_pack(&packed, words);
	copy = vector_unpack(buffer_data(&packed), packed.len);
	buffer_free(&packed);
	return copy;
}

void vector_say(struct mux *mux, char *const *words)
{
	struct buffer packed = {0};

	vector_pack(&packed, words);
	while (packed.len > 0) {
		char piece[PIECE_MAX + 1];
		int len = 0;
		uint8_t c;

		while (len + ESCAPE_LEN <= PIECE_MAX && buffer_take(&packed, &c, 1) == 1)
			len += snprintf(piece + len, sizeof(piece) - len,
					c > ' ' && c <= '~' && c != '%' ? "%c" : "%%%02x", c);
		mux_say(mux, "args %s", piece);
	}
	buffer_free(&packed);
}

bool vector_hear(struct buffer *packed, const char *word)
{
	while (*word != '\0') {
		uint8_t c = *word++;

		if (c == '%') {
			if (!isxdigit((uint8_t)word[0]) || !isxdigit((uint8_t)word[1]))
				return false;
			c = strtoul((char[]){word[0], word[1], '\0'}, NULL, 16);
			word += 2;
		}
		if (packed->len == VECTOR_MAX)
			return false;
		buffer_add(packed, &c, 1);
	}
	return true;
}
