#include "common/efcl/adaptive/wire/frame_reader.h"

#include <string.h>
#include <sys/param.h>

void frame_reader_init(struct frame_reader *reader, enum efcl_alphabet alphabet)
{
	reader->alphabet = alphabet;
	reader->len = 0;
}

static void keep(struct frame_reader *reader, const uint8_t *buf, size_t len)
{
	size_t kept = MIN(reader->len, sizeof(reader->partial));

	memcpy(reader->partial + kept, buf, MIN(len, sizeof(reader->partial) - kept));
	reader->len += len;
}

/* A frame that lies whole in `buf` is not copied. */
static void split(struct frame_reader *reader, const uint8_t *buf, size_t len,
		  frame_reader_fn *take, void *arg, usec now)
{
	const uint8_t *end = buf + len, *delimiter;

	for (; (delimiter = memchr(buf, 0, (size_t)(end - buf))) != NULL; buf = delimiter + 1) {
		len = (size_t)(delimiter - buf);
		if (reader->len > 0) {
			keep(reader, buf, len);
			take(arg, reader->partial, reader->len, now);
			reader->len = 0;
		} else if (len > 0) {
			take(arg, buf, len, now);
		}
	}
	keep(reader, buf, (size_t)(end - buf));
}

void frame_reader_feed(struct frame_reader *reader, const uint8_t *buf, size_t len,
		       frame_reader_fn *take, void *arg, usec now)
{
	uint8_t bits = alphabet_bits(reader->alphabet), masked[256];

	if (bits == 0xff) {
		split(reader, buf, len, take, arg, now);
		return;
	}
	for (size_t done = 0, n; done < len; done += n) {
		n = MIN(len - done, sizeof(masked));
		for (size_t i = 0; i < n; i++)
			masked[i] = buf[done + i] & bits;
		split(reader, masked, n, take, arg, now);
	}
}
