#include "chiod/socket/framing.h"

#include <limits.h>
#include <string.h>
#include <sys/param.h>

#include "chiod/socket/reply.h"
#include "common/words.h"

void framing_skip_payload(struct framing *framing, size_t unread)
{
	framing->skip = unread;
	framing->skip_line = true;
}

/* Discards what is to be skipped. Returns false if some of that has not arrived yet. */
static bool skip(struct framing *framing, struct queue *in)
{
	size_t len = MIN(framing->skip, in->len);

	queue_drop(in, len);
	framing->skip -= len;
	while (framing->skip_line && in->len > 0) {
		struct queue_cursor cursor = queue_seek(in, 0);
		const uint8_t *data, *end;

		len = queue_next(&cursor, &data);
		end = memchr(data, '\n', len);
		framing->skip_line = end == NULL;
		queue_drop(in, end != NULL ? (size_t)(end + 1 - data) : len);
	}
	return !framing->skip_line;
}

static void split_words(struct request_line *line)
{
	char *rest;

	line->count = 0;
	for (char *word = strtok_r(line->text, " \t\r", &rest);
	     word != NULL && line->count < REQUEST_WORDS_MAX; word = strtok_r(NULL, " \t\r", &rest))
		line->words[line->count++] = word;
	line->words[line->count] = NULL;
}

enum frame_status framing_line(struct framing *framing, struct queue *in, struct queue *out,
			       struct request_line *line)
{
	char *text = line->text, *end;
	size_t len;

	if (!skip(framing, in) || in->len == 0)
		return FRAME_PARTIAL;
	len = MIN(in->len, sizeof(line->text));
	queue_copy(in, text, len);
	end = memchr(text, '\n', len);
	if (end == NULL && len < sizeof(line->text))
		return FRAME_PARTIAL;
	if (end == NULL || (end - text > REQUEST_MAX && text[REQUEST_MAX] != '\r')) {
		reply_error(out, "limit", "a request is at most %d bytes long", REQUEST_MAX);
		framing->skip_line = true;
		return FRAME_REFUSED;
	}
	line->size = end + 1 - text;
	if (memchr(text, '\0', line->size) != NULL) {
		reply_error(out, "syntax", "a request must not contain a NUL byte");
		queue_drop(in, line->size);
		return FRAME_REFUSED;
	}
	*end = '\0';
	split_words(line);
	return FRAME_WHOLE;
}

/* Returns the byte at `offset`, or -1 if it has not arrived yet. */
static int byte_at(const struct queue *q, size_t offset)
{
	struct queue_cursor cursor = queue_seek(q, offset);
	const uint8_t *data;

	return queue_next(&cursor, &data) > 0 ? *data : -1;
}

static enum frame_status refuse_payload(struct framing *framing, struct queue *in,
					const struct request_line *line, unsigned len)
{
	queue_drop(in, line->size);
	framing_skip_payload(framing, len);
	return FRAME_REFUSED;
}

enum frame_status framing_payload(struct framing *framing, struct queue *in, struct queue *out,
				  const struct request_line *line, unsigned *len)
{
	size_t end;
	int c;

	if (!word_number(line->words[1], 0, UINT_MAX, len)) {
		reply_error(out, "syntax", "\"%s\" is not a count of bytes", line->words[1]);
		queue_drop(in, line->size);
		return FRAME_REFUSED;
	}
	if (*len > PAYLOAD_MAX) {
		reply_error(out, "limit", "a payload is at most %u bytes long", PAYLOAD_MAX);
		return refuse_payload(framing, in, line, *len);
	}
	end = line->size + *len;
	c = byte_at(in, end);
	if (c == '\r')
		c = byte_at(in, end + 1);
	if (c < 0)
		return FRAME_PARTIAL;
	if (c != '\n') {
		reply_error(out, "syntax", "expected a line end after the payload's %u bytes",
			    *len);
		return refuse_payload(framing, in, line, *len);
	}
	return FRAME_WHOLE;
}
