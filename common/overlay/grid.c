#include "common/overlay/grid.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

static const struct cell blank_cell, unknown_cell = {.code = CELL_UNKNOWN};

bool cell_same_text(const struct cell *a, const struct cell *b)
{
	if (cell_is_blank(a))
		return cell_is_blank(b);
	return a->code == b->code && memcmp(a->marks, b->marks, sizeof(a->marks)) == 0;
}

bool cell_add_mark(struct cell *cell, uint32_t code)
{
	/* Terminals disagree on the width of what joiners and variation selectors make. */
	bool changes_width = (code >= 0x200b && code <= 0x200f) || code >= 0xfe00;

	if (cell->code == CELL_ERASED)
		cell->code = ' ';
	for (size_t i = 0; i < CELL_MARKS && cell->code >= ' ' && !changes_width; i++) {
		if (cell->marks[i] == 0) {
			cell->marks[i] = code;
			return true;
		}
	}
	return false;
}

void grid_init(struct grid *g, unsigned rows, unsigned cols)
{
	*g = (struct grid){rows, cols, xcalloc(rows, sizeof(*g->row))};
}

void grid_finish(struct grid *g)
{
	grid_forget(g);
	free(g->row);
}

const struct cell *grid_cell(const struct grid *g, unsigned y, unsigned x)
{
	const struct grid_row *row = &g->row[y];

	if (row->cells != NULL)
		return &row->cells[x];
	return row->blank ? &blank_cell : &unknown_cell;
}

struct cell *grid_edit(struct grid *g, unsigned y)
{
	struct grid_row *row = &g->row[y];

	if (row->cells == NULL) {
		row->cells = xreallocarray(NULL, g->cols, sizeof(*row->cells));
		for (unsigned x = 0; x < g->cols; x++)
			row->cells[x] = row->blank ? blank_cell : unknown_cell;
	}
	return row->cells;
}

void grid_split(struct grid *g, unsigned y, unsigned x)
{
	struct cell *cells = g->row[y].cells;

	if (x > 0 && x < g->cols && cells != NULL && cells[x].code == CELL_TAIL)
		cells[x - 1] = cells[x] = unknown_cell;
}

static void fill_cells(struct grid *g, unsigned y, unsigned left, unsigned right,
		       const struct cell *cell)
{
	struct cell *cells = grid_edit(g, y);

	for (unsigned x = left; x < right; x++)
		cells[x] = *cell;
}

static bool is_full_width(const struct grid *g, struct area area)
{
	return area.left == 0 && area.right == g->cols;
}

void grid_fill(struct grid *g, struct area area, const struct cell *cell)
{
	for (unsigned y = area.top; y < area.bottom; y++) {
		if (is_full_width(g, area) && pen_is_default(&cell->pen)) {
			free(g->row[y].cells);
			g->row[y] = (struct grid_row){.blank = cell->code == CELL_ERASED};
		} else {
			grid_split(g, y, area.left);
			grid_split(g, y, area.right);
			fill_cells(g, y, area.left, area.right, cell);
		}
	}
}

void grid_forget(struct grid *g)
{
	grid_fill(g, (struct area){0, g->rows, 0, g->cols}, &unknown_cell);
}

/* What is left in row `from` doesn't matter, since it is overwritten next. */
static void move_row(struct grid *g, struct area area, unsigned to, unsigned from)
{
	struct grid_row old = g->row[to];

	if (is_full_width(g, area)) {
		g->row[to] = g->row[from];
		g->row[from] = old;
		return;
	}
	memcpy(grid_edit(g, to) + area.left, grid_edit(g, from) + area.left,
	       (area.right - area.left) * sizeof(struct cell));
}

void grid_scroll(struct grid *g, struct area area, int count, const struct cell *fill)
{
	unsigned n = MIN((unsigned)abs(count), area.bottom - area.top);

	for (unsigned y = area.top; y < area.bottom && !is_full_width(g, area); y++) {
		grid_split(g, y, area.left);
		grid_split(g, y, area.right);
	}
	if (count > 0) {
		for (unsigned y = area.top; y + n < area.bottom; y++)
			move_row(g, area, y, y + n);
		area.top = area.bottom - n;
	} else {
		for (unsigned y = area.bottom; y-- > area.top + n;)
			move_row(g, area, y, y - n);
		area.bottom = area.top + n;
	}
	grid_fill(g, area, fill);
}

void grid_shift(struct grid *g, struct area area, int count, const struct cell *fill)
{
	unsigned y = area.top, n = MIN((unsigned)abs(count), area.right - area.left);
	size_t size = (area.right - area.left - n) * sizeof(struct cell);
	struct cell *first = grid_edit(g, y) + area.left;

	grid_split(g, y, area.left);
	grid_split(g, y, area.right);
	grid_split(g, y, count > 0 ? area.left + n : area.right - n);
	if (count > 0) {
		memmove(first, first + n, size);
		fill_cells(g, y, area.right - n, area.right, fill);
	} else {
		memmove(first + n, first, size);
		fill_cells(g, y, area.left, area.left + n, fill);
	}
}
