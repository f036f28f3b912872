#include "common/overlay/editor.h"

#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#define BOX_HEAVY 0x2503
#define BOX_DOUBLE 0x2551
#define RIGHT_PROMPT_INDENT 2 /* a right prompt ends within this many columns of the edge */

/* Whether it is part of the line between two panes. screen and vim draw that in reverse video. */
static bool is_border(const struct cell *cell)
{
	if (cell->code == BOX_VERTICAL || cell->code == BOX_HEAVY || cell->code == BOX_DOUBLE)
		return true;
	return cell->pen.attributes & PEN_REVERSE && (cell->code == ' ' || cell->code == '|');
}

/* Where the text that continues at `x` ends, not counting a right prompt. */
static unsigned find_end(const struct editor *e, unsigned x)
{
	const struct cell *cells = e->row.cells;
	unsigned end = e->right;

	while (end > x && cell_is_blank(&cells[end - 1]))
		end--;
	if (end + RIGHT_PROMPT_INDENT < e->right)
		return end;
	while (x + 1 < end && !(cell_is_blank(&cells[x]) && cell_is_blank(&cells[x + 1])))
		x++;
	return x + 1 < end ? x : end;
}

void editor_read(struct editor *e, const struct screen *screen)
{
	const struct cell *cells;
	unsigned x = screen->cursor.x, end;

	row_read(&e->row, screen);
	cells = e->row.cells;
	e->left = e->right = e->start = e->end = x;
	while (e->left > 0 && !is_border(&cells[e->left - 1]))
		e->left--;
	while (e->right < e->row.cols && !is_border(&cells[e->right]))
		e->right++;
	end = find_end(e, x);
	while (e->end < end && !pen_is_dim(&cells[e->end].pen))
		e->end++;
}

void editor_copy(struct editor *e, const struct editor *from)
{
	row_copy(&e->row, &from->row);
	*e = (struct editor){e->row, from->left, from->right, from->start, from->end};
}

void editor_finish(struct editor *e)
{
	row_finish(&e->row);
}

void editor_set_start(struct editor *e, unsigned start)
{
	e->start = start;
}

static void blank_out(struct editor *e, unsigned from, unsigned to)
{
	/* The cell after them shows how the program leaves the empty part of the row. */
	const struct cell *next = &e->row.cells[MIN(to, e->row.cols - 1)];
	struct cell blank = cell_is_blank(next) && !is_border(next) ? *next : (struct cell){0};

	while (from < to)
		e->row.cells[from++] = blank;
}

static bool splits_character(const struct editor *e, unsigned x)
{
	return x < e->row.cols && e->row.cells[x].code == CELL_TAIL;
}

/* A word is usually all in one colour. */
static struct pen pen_for_text(const struct editor *e)
{
	const struct row *row = &e->row;

	if (row->x > e->start && !cell_is_blank(&row->cells[row->x - 1]))
		return row->cells[row->x - 1].pen;
	return row->pen;
}

static bool insert(struct editor *e, uint32_t code, const struct editor_habits *habits)
{
	unsigned x = e->row.x, width = code < 0177 ? 1 : wcwidth((wchar_t)code);
	unsigned suggestion_end = find_end(e, e->end);
	struct cell *cells = e->row.cells, cell = {.code = code, .pen = pen_for_text(e)};

	/* Programs differ in how they wrap, so the last column is left to them. */
	if (width > 2 || e->end + width >= e->right)
		return false;
	if (habits->pty.reader == READER_KERNEL && suggestion_end > x)
		return false;
	if (x < e->end || !(habits->leaves_erased || cells[x].code == code))
		blank_out(e, e->end, suggestion_end);
	if (splits_character(e, e->end + width))
		return false;
	memmove(cells + x + width, cells + x, (e->end - x) * sizeof(*cells));
	cells[x] = cell;
	if (width == 2)
		cells[x + 1] = (struct cell){.code = CELL_TAIL, .pen = cell.pen};
	e->row.x += width;
	e->end += width;
	return true;
}

/* The width of the character before the cursor, or 0 at the start of the text. */
static unsigned width_before(const struct editor *e)
{
	unsigned x = e->row.x, width = x > 0 && e->row.cells[x - 1].code == CELL_TAIL ? 2 : 1;

	return x >= e->start + width ? width : 0;
}

static bool erase(struct editor *e, uint32_t key, const struct editor_habits *habits)
{
	unsigned width = width_before(e), x = e->row.x - width;
	struct cell *cells = e->row.cells;

	if (width == 0)
		return false;
	/* The kernel erases one column for each code point, whatever its real width. */
	if (habits->pty.reader == READER_KERNEL &&
	    (key != habits->pty.erase_key || width > 1 || cells[x].marks[0] != 0))
		return false;
	if (!habits->leaves_erased || e->row.x < e->end) {
		memmove(cells + x, cells + x + width, (e->end - e->row.x) * sizeof(*cells));
		blank_out(e, e->end - width, find_end(e, e->end));
	}
	e->row.x = x;
	e->end -= width;
	return true;
}

/* The kernel has no use for an arrow, and echoes it as "^[[D". */
static bool echo_arrow(struct editor *e, struct keystroke key, const struct editor_habits *habits)
{
	if (habits->pty.erase_key == 0 || !insert(e, '^', habits) || !insert(e, '[', habits))
		return false;
	e->start = e->row.x; /* one erase would take both of those columns */
	return insert(e, key.code, habits) && insert(e, key.kind == KEY_LEFT ? 'D' : 'C', habits);
}

static bool move(struct editor *e, bool left)
{
	struct row *row = &e->row;
	unsigned width = width_before(e);

	if (left) {
		row->x -= width;
		return width > 0;
	}
	width = splits_character(e, row->x + 1) ? 2 : 1;
	if (row->x + width > e->end || row->x + width >= e->right)
		return false;
	row->x += width;
	return true;
}

bool editor_apply(struct editor *e, struct keystroke key, const struct editor_habits *habits)
{
	if (splits_character(e, e->row.x) || splits_character(e, e->end))
		return false;
	switch (key.kind) {
	case KEY_ASCII:
	case KEY_UNICODE:
		return insert(e, key.code, habits);
	case KEY_MARK:
		return width_before(e) > 0 &&
		       cell_add_mark(&e->row.cells[e->row.x - width_before(e)], key.code);
	case KEY_ERASE:
		return erase(e, key.code, habits);
	case KEY_LEFT:
	case KEY_RIGHT:
		if (habits->pty.reader == READER_KERNEL)
			return echo_arrow(e, key, habits);
		return move(e, key.kind == KEY_LEFT);
	default:
		return false;
	}
}

bool editor_matches(const struct editor *e, const struct screen *screen)
{
	const struct row *row = &e->row;

	if (row->cols != screen->grid.cols || row->y != screen->cursor.y ||
	    row->x != screen->cursor.x)
		return false;
	for (unsigned x = e->left; x < e->end; x++)
		if (!cell_same_text(&row->cells[x], grid_cell(&screen->grid, row->y, x)))
			return false;
	return true;
}

void editor_refresh(struct editor *e, const struct screen *screen)
{
	row_read(&e->row, screen);
}
