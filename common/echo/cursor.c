#include "common/echo/cursor.h"

#include <string.h>
#include <sys/param.h>

#include "common/utf8.h"

#define ESC 033
#define TAB_WIDTH 8
#define PARAM_MAX 9999
#define FOLLOWED 512 /* of long output, only this many bytes at the end are followed in full */

static void print(struct cursor *c, unsigned width, unsigned columns, bool blank)
{
	if (c->column + columns > width)
		c->column = c->text_end = 0;
	c->column += columns;
	if (!blank)
		c->text_end = MAX(c->text_end, c->column);
	else if (c->text_end == c->column)
		c->text_end--;
}

static void set_column(struct cursor *c, unsigned width, unsigned column)
{
	if (c->lost)
		c->text_end = width;
	c->lost = false;
	c->column = column;
}

static void text(struct cursor *c, unsigned width, uint8_t byte)
{
	c->tail = c->tail << 8 | byte;
	if (byte >= 0200)
		print(c, width, utf8_columns(c->tail), false);
	else if (byte >= ' ' && byte != 0177)
		print(c, width, 1, byte == ' ');
	else if (byte == '\r')
		set_column(c, width, 0);
	else if (byte == '\n')
		c->text_end = 0;
	else if (byte == '\b' && c->column > 0)
		c->column = MIN(c->column, width - 1) - 1;
	else if (byte == '\t')
		c->column = MIN(roundup(c->column + 1, TAB_WIDTH), width - 1);
	else if (byte == ESC)
		c->state = CURSOR_ESCAPE;
}

static void sequence(struct cursor *c, unsigned width, uint8_t final)
{
	unsigned first = c->params[0], count = MAX(first, 1);

	switch (final) {
	case 'C':
		c->column = MIN(c->column + count, width - 1);
		break;
	case 'D':
		c->column -= MIN(count, c->column);
		break;
	case 'G':
		set_column(c, width, count - 1);
		break;
	case 'H':
	case 'f':
		set_column(c, width, MAX(c->params[1], 1) - 1);
		/* FALLTHROUGH */
	case 'd':
	case 'r':
		c->addressed = true;
		/* FALLTHROUGH */
	case 'A':
	case 'B':
	case 'u':
		c->text_end = width;
		break;
	case 'J':
		/* Erasing from the left margin is what `clear` does, and a prompt follows. */
		c->addressed &= c->lost || c->column > 0;
		/* FALLTHROUGH */
	case 'K':
		if (first != 1)
			c->text_end = first == 0 ? MIN(c->text_end, c->column) : 0;
		break;
	case '@':
		c->text_end =
			c->text_end > c->column ? MIN(c->text_end + count, width) : c->text_end;
		break;
	case 'P':
		c->text_end -= c->text_end > c->column ? MIN(count, c->text_end - c->column) : 0;
		break;
	case 'h':
	case 'l':
		if (first == 47 || first == 1047 || first == 1049)
			c->alternate = c->addressed = final == 'h';
		break;
	default:
		break;
	}
}

static void escape(struct cursor *c, unsigned width, uint8_t byte)
{
	if (byte == '[') {
		c->params[0] = c->params[1] = c->param_count = 0;
		c->state = CURSOR_CSI;
	} else if (byte != '\0' && strchr("]P^_k", byte) != NULL) {
		c->state = CURSOR_STRING;
	} else if (byte >= '0') {
		if (byte == 'M' || byte == '8')
			c->text_end = width;
		c->state = CURSOR_TEXT;
		if (byte == 'c')
			*c = (struct cursor){0};
	}
}

static void csi(struct cursor *c, unsigned width, uint8_t byte)
{
	if (byte >= '0' && byte <= '9' && c->param_count < 2) {
		c->params[c->param_count] =
			MIN(c->params[c->param_count] * 10 + byte - '0', PARAM_MAX);
	} else if (byte == ';') {
		c->param_count = MIN(c->param_count + 1, 2);
	} else if (byte >= '@') {
		sequence(c, width, byte);
		c->state = CURSOR_TEXT;
	}
}

void cursor_follow(struct cursor *c, unsigned width, const uint8_t *data, size_t len)
{
	size_t skim = len > FOLLOWED ? len - FOLLOWED : 0;

	width = MAX(width, 2);
	for (size_t i = 0; i < len; i++) {
		/* Of bulk output, only the escape sequences can matter later. */
		if (i < skim && c->state == CURSOR_TEXT && data[i] != ESC) {
			const uint8_t *next = memchr(data + i, ESC, skim - i);

			i = next != NULL ? (size_t)(next - data) : skim;
			c->lost = true;
		}
		if (c->state == CURSOR_TEXT)
			text(c, width, data[i]);
		else if (data[i] == ESC)
			c->state = CURSOR_ESCAPE;
		else if (c->state == CURSOR_ESCAPE)
			escape(c, width, data[i]);
		else if (c->state == CURSOR_CSI)
			csi(c, width, data[i]);
		else if (data[i] == '\a' || data[i] == '\n') /* LF ends an unterminated string */
			c->state = CURSOR_TEXT;
	}
}

unsigned cursor_room(const struct cursor *c, unsigned width)
{
	if (c->lost || c->state != CURSOR_TEXT || utf8_unfinished(c->tail) > 0 ||
	    c->text_end > c->column || c->column + 1 >= width)
		return 0;
	return width - 1 - c->column;
}

bool cursor_full_screen(const struct cursor *c)
{
	return c->addressed || c->alternate;
}

void cursor_new_program(struct cursor *c)
{
	c->addressed = false;
}
