/*
 * Changes what a terminal shows on the cursor's row. It moves the cursor only relative to where it
 * is, and never prints in the last column, so it works on a terminal that is wider than was said.
 */
#ifndef COMMON_OVERLAY_PAINT_H
#define COMMON_OVERLAY_PAINT_H

#include "common/overlay/screen.h"

/* The cursor's row, its column and the pen. */
struct row {
	struct cell *cells;
	unsigned cols, y, x;
	struct pen pen;
};

/* A zeroed struct is ready for these two, which allocate its cells as needed. */
void row_read(struct row *row, const struct screen *screen);
void row_copy(struct row *row, const struct row *from);
void row_finish(struct row *row);

/* Whether paint() can turn `from` into `to`, and back again without a trace. */
bool paint_is_reversible(const struct row *from, const struct row *to);
/* Appends the bytes that turn `from` into `to`. */
void paint(const struct row *from, const struct row *to, struct queue *out);

#endif
