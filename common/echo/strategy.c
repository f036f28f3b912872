#include "common/echo/strategy.h"

#include <string.h>
#include <sys/param.h>

#include "common/utf8.h"

static bool is_control(uint8_t c)
{
	return c < ' ' || c == 0177;
}

/* Everything beyond ASCII counts as a letter. */
static bool is_alnum(uint8_t c)
{
	return c >= 0200 || (c >= '0' && c <= '9') || ((c | 040) >= 'a' && (c | 040) <= 'z');
}

size_t strategy_scan(unsigned strategy, uint32_t tail, const uint8_t *data, size_t len)
{
	size_t i = 0;

	switch (strategy & BREAK_MASK) {
	case BREAK_CONTROL:
		while (i < len && !is_control(data[i]))
			i++;
		return i;
	case BREAK_NONALNUM:
		while (i < len && is_alnum(data[i]))
			i++;
		return i;
	case BREAK_ALL:
		/* A byte that cuts a character short is a break, whatever it begins itself. */
		for (; i < len && strategy & STRATEGY_UTF8; i++) {
			if (utf8_unfinished(tail << 8 | data[i]) != utf8_unfinished(tail) + 1)
				break;
			tail = tail << 8 | data[i];
		}
		return i;
	default:
		return len;
	}
}

static void put_text(unsigned strategy, const uint8_t *text, size_t len, struct queue *out)
{
	const uint8_t *cr;

	while (strategy & STRATEGY_NEWLINE && (cr = memchr(text, '\r', len)) != NULL) {
		size_t n = cr + 1 - text;

		queue_put(out, text, n);
		queue_put(out, "\n", 1);
		text += n;
		len -= n;
	}
	queue_put(out, text, len);
}

/*
 * Appends to `out` the echo of `len` bytes that are not break characters and then, if
 * `broke`, of the break character that follows them.
 */
static void put_echo(unsigned strategy, uint32_t tail, const uint8_t *data, size_t len, bool broke,
		     struct queue *out)
{
	uint8_t begun[3];
	size_t held;

	len += broke && strategy & STRATEGY_EBC;
	if (!(strategy & STRATEGY_EST) || len == 0 || out->len >= ECHO_BACKLOG_MAX)
		return;
	if (!(strategy & STRATEGY_UTF8)) {
		put_text(strategy, data, len, out);
		return;
	}
	/* A character is echoed whole, by whichever end is echoing at its last byte. */
	held = utf8_unfinished(utf8_tail(tail, data, len));
	if (held > len)
		return;
	queue_put(out, begun, utf8_copy_unfinished(tail, begun));
	put_text(strategy, data, len - held, out);
}

size_t echo_terms_apply(struct echo_terms *terms, uint32_t tail, const uint8_t *data, size_t len,
			struct queue *out, bool *over)
{
	size_t within = MIN(len, terms->room);
	size_t plain = strategy_scan(terms->strategy, tail, data, within);

	put_echo(terms->strategy, tail, data, plain, plain < within, out);
	if (terms->room != ROOM_ANY)
		terms->room -= plain;
	*over = plain < len;
	return plain + *over;
}
