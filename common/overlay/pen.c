#include "common/overlay/pen.h"

/*
 * A colour keeps the form in which it was given, since a terminal may know only that form. It is
 * 0 for the default, a plain SGR number such as 31, or one of these with a value in its low bits.
 */
#define COLOUR_INDEXED (1u << 24)
#define COLOUR_RGB (2u << 24)

#define SGR_FOREGROUND 38
#define SGR_BACKGROUND 48
#define SGR_UNDERLINE_COLOUR 58
#define SGR_BRIGHT_BLACK 90

/* Reads the "5;N" or "2;R;G;B" after params[i], and returns how many parameters that is. */
static unsigned read_colour(struct pen *pen, uint32_t *colour, const struct vt *vt, unsigned i)
{
	const uint16_t *p = &vt->params[i];
	unsigned left = vt->count - 1 - i;

	if (left >= 2 && p[1] == 5 && p[2] < 256) {
		*colour = COLOUR_INDEXED | p[2];
		return 2;
	}
	if (left >= 4 && p[1] == 2 && (p[2] | p[3] | p[4]) < 256) {
		*colour = COLOUR_RGB | p[2] << 16 | p[3] << 8 | p[4];
		return 4;
	}
	pen->attributes |= PEN_UNKNOWN;
	return left;
}

static void apply_one(struct pen *pen, unsigned n)
{
	if (n == 0)
		*pen = (struct pen){0};
	else if (n <= 9)
		pen->attributes |= 1u << n;
	else if (n == 22) /* neither bold nor faint */
		pen->attributes &= ~(1u << 1 | PEN_FAINT);
	else if (n == 25) /* neither kind of blinking */
		pen->attributes &= ~(1u << 5 | 1u << 6);
	else if (n >= 23 && n <= 29 && n != 26)
		pen->attributes &= ~(1u << (n - 20));
	else if ((n >= 30 && n <= 39) || (n >= 90 && n <= 97))
		pen->foreground = n == 39 ? 0 : n;
	else if ((n >= 40 && n <= 49) || (n >= 100 && n <= 107))
		pen->background = n == 49 ? 0 : n;
	else if (n != 10 && n != 55 && n != 59) /* these only undo what would be PEN_UNKNOWN */
		pen->attributes |= PEN_UNKNOWN;
}

void pen_apply(struct pen *pen, const struct vt *vt)
{
	uint32_t unused;

	if (vt->colons != 0) {
		pen->attributes |= PEN_UNKNOWN;
		return;
	}
	for (unsigned i = 0; i < vt->count; i++) {
		unsigned n = vt->params[i];

		if (n == SGR_FOREGROUND) {
			i += read_colour(pen, &pen->foreground, vt, i);
		} else if (n == SGR_BACKGROUND) {
			i += read_colour(pen, &pen->background, vt, i);
		} else {
			apply_one(pen, n);
			if (n == SGR_UNDERLINE_COLOUR)
				i += read_colour(pen, &unused, vt, i);
		}
	}
}

static void put_colour(uint32_t colour, unsigned sgr, struct queue *out)
{
	if (colour & COLOUR_RGB)
		queue_printf(out, ";%u;2;%u;%u;%u", sgr, colour >> 16 & 0xff, colour >> 8 & 0xff,
			     colour & 0xff);
	else if (colour & COLOUR_INDEXED)
		queue_printf(out, ";%u;5;%u", sgr, colour & 0xff);
	else if (colour != 0)
		queue_printf(out, ";%u", colour);
}

void pen_put(const struct pen *pen, struct queue *out)
{
	queue_printf(out, "\033[0");
	for (unsigned n = 1; n <= 9; n++)
		if (pen->attributes & 1u << n)
			queue_printf(out, ";%u", n);
	put_colour(pen->foreground, SGR_FOREGROUND, out);
	put_colour(pen->background, SGR_BACKGROUND, out);
	queue_printf(out, "m");
}

bool pen_equal(const struct pen *a, const struct pen *b)
{
	return a->foreground == b->foreground && a->background == b->background &&
	       a->attributes == b->attributes;
}

bool pen_is_default(const struct pen *pen)
{
	return pen_equal(pen, &(struct pen){0});
}

bool pen_is_dim(const struct pen *pen)
{
	uint32_t colour = pen->foreground;
	unsigned low = colour & 0xff;

	if (pen->attributes & PEN_FAINT)
		return true;
	if (colour & COLOUR_RGB)
		return (colour & 0xffffff) == low * 0x010101 && low >= 0x30 && low < 0xa0;
	if (colour & COLOUR_INDEXED) /* bright black, and the middle of the grey ramp */
		return low == 8 || (low >= 236 && low <= 247);
	return colour == SGR_BRIGHT_BLACK;
}
