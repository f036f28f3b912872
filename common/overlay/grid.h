/*
 * The cells of a screen. Unlike a terminal's own, a cell may be unknown, because the model began
 * late or could not follow some output. A row that is all blank or all unknown takes no memory.
 */
#ifndef COMMON_OVERLAY_GRID_H
#define COMMON_OVERLAY_GRID_H

#include "common/overlay/pen.h"

/* Values of a cell's `code` that are not characters. */
#define CELL_ERASED 0
#define CELL_TAIL 1 /* the right half of a wide character */
#define CELL_UNKNOWN 2

/* The lines between panes. */
#define BOX_HORIZONTAL 0x2500
#define BOX_VERTICAL 0x2502

#define CELL_MARKS 2

struct cell {
	uint32_t code;
	uint16_t marks[CELL_MARKS]; /* combining marks; 0 for none */
	struct pen pen;             /* which it was printed or erased with */
};

static inline bool cell_is_blank(const struct cell *cell)
{
	return (cell->code == CELL_ERASED || cell->code == ' ') && cell->marks[0] == 0;
}

/* Whether it could be printed again exactly as it is. */
static inline bool cell_is_known(const struct cell *cell)
{
	return cell->code != CELL_UNKNOWN && !(cell->pen.attributes & PEN_UNKNOWN);
}

/* Whether they hold the same character and marks, whatever their pens. */
bool cell_same_text(const struct cell *a, const struct cell *b);
/* Adds a combining mark. Returns false, and adds none, if the cell can't hold it. */
bool cell_add_mark(struct cell *cell, uint32_t code);

/* A rectangle. `bottom` and `right` are just outside it. */
struct area {
	unsigned top, bottom, left, right;
};

struct grid_row {
	struct cell *cells; /* NULL if they are all alike: */
	bool blank;         /* erased with the default pen, or else unknown */
};

struct grid {
	unsigned rows, cols;
	struct grid_row *row;
};

/* Every cell starts unknown. */
void grid_init(struct grid *grid, unsigned rows, unsigned cols);
void grid_finish(struct grid *grid);

const struct cell *grid_cell(const struct grid *grid, unsigned y, unsigned x);
/* A row's cells, for writing. */
struct cell *grid_edit(struct grid *grid, unsigned y);

/* Call it before changing the cells on one side of `x`. A wide character across it is lost. */
void grid_split(struct grid *grid, unsigned y, unsigned x);
void grid_fill(struct grid *grid, struct area area, const struct cell *cell);
/* Makes every cell unknown. */
void grid_forget(struct grid *grid);
/* Moves the area's contents up by `count` rows, or down if it is negative, and fills the gap. */
void grid_scroll(struct grid *grid, struct area area, int count, const struct cell *fill);
/* Likewise moves the area's top row left by `count` columns, or right if it is negative. */
void grid_shift(struct grid *grid, struct area area, int count, const struct cell *fill);

#endif
