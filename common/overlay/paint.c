#include "common/overlay/paint.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

#define SHORT_RUN 4 /* up to this many backspaces are no longer than a sequence */

static void set_width(struct row *row, unsigned cols)
{
	if (row->cols != cols)
		row->cells = xreallocarray(row->cells, cols, sizeof(*row->cells));
	row->cols = cols;
}

void row_read(struct row *row, const struct screen *screen)
{
	set_width(row, screen->grid.cols);
	row->y = screen->cursor.y;
	row->x = screen->cursor.x;
	row->pen = screen->cursor.pen;
	for (unsigned x = 0; x < row->cols; x++)
		row->cells[x] = *grid_cell(&screen->grid, row->y, x);
}

void row_copy(struct row *row, const struct row *from)
{
	set_width(row, from->cols);
	if (from->cols > 0)
		memcpy(row->cells, from->cells, from->cols * sizeof(*row->cells));
	*row = (struct row){row->cells, from->cols, from->y, from->x, from->pen};
}

void row_finish(struct row *row)
{
	free(row->cells);
	*row = (struct row){0};
}

static bool same_cell(const struct cell *a, const struct cell *b)
{
	return a->code == b->code && cell_same_text(a, b) && pen_equal(&a->pen, &b->pen);
}

static bool splits_character(const struct row *a, const struct row *b, unsigned x)
{
	return x > 0 && x < a->cols &&
	       (a->cells[x].code == CELL_TAIL || b->cells[x].code == CELL_TAIL);
}

/* Finds the whole characters in which the rows differ. If none do, both ends are a's cursor. */
static void find_difference(const struct row *a, const struct row *b, unsigned *left,
			    unsigned *right)
{
	unsigned from = 0, to = a->cols;

	while (from < to && same_cell(&a->cells[from], &b->cells[from]))
		from++;
	while (from < to && same_cell(&a->cells[to - 1], &b->cells[to - 1]))
		to--;
	if (from == to) {
		*left = *right = a->x;
		return;
	}
	while (splits_character(a, b, from))
		from--;
	while (splits_character(a, b, to))
		to++;
	*left = from;
	*right = to;
}

bool paint_is_reversible(const struct row *from, const struct row *to)
{
	unsigned left, right;

	find_difference(from, to, &left, &right);
	left = MIN(left, MIN(from->x, to->x));
	right = MAX(right, MAX(from->x, to->x));
	if (right >= from->cols || from->pen.attributes & PEN_UNKNOWN)
		return false;
	for (unsigned x = left; x < right; x++)
		if (!cell_is_known(&from->cells[x]) || !cell_is_known(&to->cells[x]))
			return false;
	return true;
}

/* The terminal's cursor and pen while paint() works. */
struct brush {
	unsigned x;
	struct pen pen;
	struct queue *out;
};

static void move_to(struct brush *b, unsigned x)
{
	if (x > b->x)
		queue_printf(b->out, "\033[%uC", x - b->x);
	else if (b->x - x > SHORT_RUN)
		queue_printf(b->out, "\033[%uD", b->x - x);
	else
		queue_put(b->out, "\b\b\b\b", b->x - x);
	b->x = x;
}

static void use_pen(struct brush *b, const struct pen *pen)
{
	if (!pen_equal(&b->pen, pen))
		pen_put(pen, b->out);
	b->pen = *pen;
}

static void put_code(uint32_t code, struct queue *out)
{
	static const uint8_t lead[] = {0, 0xc0, 0xe0, 0xf0};
	unsigned more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
	uint8_t bytes[4];

	for (unsigned i = more; i > 0; i--, code >>= 6)
		bytes[i] = 0x80 | (code & 0x3f);
	bytes[0] = lead[more] | code;
	queue_put(out, bytes, more + 1);
}

/* Erases cells from `x` on, as far as `right` or as `row` has them alike. Returns the end. */
static unsigned erase(struct brush *b, const struct row *row, unsigned x, unsigned right)
{
	unsigned end = x, count;

	while (end < row->cols && same_cell(&row->cells[end], &row->cells[x]))
		end++;
	count = MIN(end, right) - x;
	if (pen_is_default(&b->pen)) {
		/* Spaces are what a kernel's echo erases with, and every terminal knows them. */
		queue_printf(b->out, "%*s", (int)count, "");
		b->x += count;
	} else if (end == row->cols) {
		queue_printf(b->out, "\033[K");
	} else {
		queue_printf(b->out, "\033[%uX", count);
	}
	return x + count;
}

void paint(const struct row *from, const struct row *to, struct queue *out)
{
	struct brush b = {from->x, from->pen, out};
	unsigned x, right;

	find_difference(from, to, &x, &right);
	while (x < right) {
		const struct cell *cell = &to->cells[x];

		move_to(&b, x);
		use_pen(&b, &cell->pen);
		if (cell->code == CELL_ERASED) {
			x = erase(&b, to, x, right);
			continue;
		}
		/*
		 * Unknown here means the rest of a wide character that output has half
		 * overwritten.
		 */
		put_code(cell->code >= ' ' ? cell->code : ' ', out);
		for (size_t i = 0; i < CELL_MARKS && cell->marks[i] != 0; i++)
			put_code(cell->marks[i], out);
		x += x + 1 < to->cols && cell[1].code == CELL_TAIL ? 2 : 1;
		b.x = x;
	}
	move_to(&b, to->x);
	use_pen(&b, &to->pen);
}
