#include "common/overlay/screen.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <wchar.h>

#define TAB_WIDTH 8
#define SHIFT_OUT 016
#define SHIFT_IN 017

/*
 * A byte or two can change every cell, and a flood of those would hold up the whole process. So
 * work on many rows at once is counted, in cells. Each byte of output pays for WORK_PER_BYTE of
 * them, and the screen is given up as unknown if the debt would pass DEBT_MAX.
 */
#define WORK_PER_BYTE 256u
#define DEBT_MAX (32u * SCREEN_ROWS_MAX * SCREEN_COLS_MAX)

static struct area whole(const struct screen *s)
{
	return (struct area){0, s->grid.rows, 0, s->grid.cols};
}

static struct cell erased(const struct screen *s)
{
	return (struct cell){.code = CELL_ERASED, .pen = s->cursor.pen};
}

void screen_lose(struct screen *s)
{
	grid_forget(&s->grid);
	/* From the last row, each line feed brings in a row that is known to be blank. */
	s->cursor.y = s->grid.rows - 1;
	s->cursor.x = 0;
	s->cursor.y_known = s->cursor.x_known = false;
	s->saved.x_known = s->empty = false;
}

/* Returns whether work on this many cells may be done. If not, it has lost the screen. */
static bool afford(struct screen *s, unsigned cells)
{
	if (s->debt + cells > DEBT_MAX) {
		screen_lose(s);
		return false;
	}
	s->debt += cells;
	return true;
}

/* Erasing with the default pen only frees the rows. */
static unsigned cost_of_erasing(const struct screen *s, unsigned rows)
{
	return pen_is_default(&s->cursor.pen) ? 0 : rows * s->grid.cols;
}

/* Whole rows are moved by their pointers, and parts of rows cell by cell. */
static unsigned cost_of_scrolling(const struct screen *s, struct area area, int count)
{
	unsigned rows = area.bottom - area.top, cols = area.right - area.left;

	return cols < s->grid.cols ? rows * cols
				   : cost_of_erasing(s, MIN((unsigned)abs(count), rows));
}

void screen_forget_above(struct screen *s)
{
	grid_fill(&s->grid, (struct area){0, s->cursor.y, 0, s->grid.cols},
		  &(struct cell){.code = CELL_UNKNOWN});
	s->empty = false;
}

static void assume_fresh_row(struct screen *s)
{
	screen_lose(s);
	s->cursor = (struct screen_cursor){.y = s->cursor.y, .x_known = true};
	grid_fill(&s->grid, (struct area){s->cursor.y, s->grid.rows, 0, s->grid.cols},
		  &(struct cell){0});
}

/* Fills part of the cursor's row, which becomes unknown if the cursor's column is. */
static void fill_row(struct screen *s, unsigned left, unsigned right, struct cell cell)
{
	struct area area = {s->cursor.y, s->cursor.y + 1, left, MIN(right, s->grid.cols)};

	if (!s->cursor.x_known) {
		area.left = 0;
		area.right = s->grid.cols;
		cell = (struct cell){.code = CELL_UNKNOWN};
	}
	grid_fill(&s->grid, area, &cell);
}

static void take_garbage(struct screen *s)
{
	s->garbage++;
	s->modes &= ~SCREEN_PROGRAM_MODES;
	s->cursor.x_known = false;
	fill_row(s, 0, 0, erased(s));
}

/* The cursor's column, which is the last one while a wrap is pending. */
static unsigned column(const struct screen *s)
{
	return MIN(s->cursor.x, s->grid.cols - 1);
}

static void set_column(struct screen *s, int x)
{
	s->cursor.x = MIN((unsigned)MAX(x, 0), s->grid.cols - 1);
}

static void address_column(struct screen *s, unsigned x)
{
	set_column(s, (int)x);
	s->cursor.x_known = true;
}

static void set_row(struct screen *s, unsigned y)
{
	y = MIN(y, s->grid.rows - 1);
	s->row_changes += y != s->cursor.y;
	s->cursor.y = y;
	s->cursor.x = column(s);
}

static void address_row(struct screen *s, unsigned y)
{
	if (!s->cursor.y_known && !s->empty)
		grid_forget(&s->grid);
	s->saved.x_known &= s->cursor.y_known;
	s->cursor.y_known = true;
	set_row(s, s->modes & SCREEN_ORIGIN ? y + s->margins.top : y);
}

/* Moves down, or up if `count` is negative, and stops at a margin. */
static void move_rows(struct screen *s, int count)
{
	unsigned y = s->cursor.y, top = y >= s->margins.top ? s->margins.top : 0;
	unsigned bottom = y < s->margins.bottom ? s->margins.bottom : s->grid.rows;

	set_row(s, MIN((unsigned)MAX((int)y + count, (int)top), bottom - 1));
}

static void scroll(struct screen *s, unsigned top, int count)
{
	struct area area = s->margins;
	struct cell fill = erased(s);

	area.top = top;
	if (top >= s->margins.top && top < area.bottom &&
	    afford(s, cost_of_scrolling(s, area, count)))
		grid_scroll(&s->grid, area, count, &fill);
	s->row_changes++;
}

/* A line feed if `step` is 1, and a reverse one if it is -1. */
static void feed_line(struct screen *s, int step)
{
	if (s->cursor.y == (step > 0 ? s->margins.bottom - 1 : s->margins.top))
		scroll(s, s->margins.top, step);
	move_rows(s, step);
}

static void return_carriage(struct screen *s)
{
	address_column(s, s->cursor.x >= s->margins.left ? s->margins.left : 0);
}

/* Deletes `count` cells at the cursor, or inserts blank ones if it is negative. */
static void shift(struct screen *s, int count)
{
	struct area area = {s->cursor.y, s->cursor.y + 1, column(s), s->margins.right};
	struct cell fill = erased(s);

	if (!s->cursor.x_known)
		fill_row(s, 0, 0, fill);
	else if (area.left < area.right)
		grid_shift(&s->grid, area, count, &fill);
}

static void combine(struct screen *s, uint32_t code)
{
	struct cell *cell;

	if (s->cursor.x == 0)
		return;
	cell = grid_edit(&s->grid, s->cursor.y) + s->cursor.x - 1;
	if (cell->code == CELL_TAIL && s->cursor.x > 1)
		cell--;
	if (!cell_add_mark(cell, code))
		cell->pen.attributes |= PEN_UNKNOWN;
}

static void place(struct screen *s, struct cell cell, unsigned width)
{
	struct screen_cursor *c = &s->cursor;
	struct cell *cells;

	if (c->x + width > s->grid.cols && s->modes & SCREEN_NO_WRAP) {
		c->x = s->grid.cols - width;
	} else if (c->x + width > s->grid.cols) {
		feed_line(s, 1);
		c->x = 0;
	}
	if (s->modes & SCREEN_INSERT)
		shift(s, -(int)width);
	grid_split(&s->grid, c->y, c->x);
	grid_split(&s->grid, c->y, c->x + width);
	cells = grid_edit(&s->grid, c->y);
	cells[c->x++] = cell;
	if (width == 2)
		cells[c->x++] = (struct cell){.code = CELL_TAIL, .pen = cell.pen};
}

static void print(struct screen *s, uint32_t code)
{
	struct cell cell = {.code = code, .pen = s->cursor.pen};
	int width = code < 0177 ? 1 : wcwidth((wchar_t)code);

	s->last_code = code;
	s->empty = false;
	s->startup = SCREEN_IN_USE;
	if (s->cursor.graphics[s->cursor.shifted]) {
		cell.code = code == 'x' ? BOX_VERTICAL : code == 'q' ? BOX_HORIZONTAL : code;
		cell.pen.attributes |= PEN_UNKNOWN;
	}
	if (width < 0)
		s->cursor.x_known = false;
	if (!s->cursor.x_known)
		fill_row(s, 0, 0, cell);
	else if (width == 0)
		combine(s, code);
	else
		place(s, cell, MIN(width, 2));
}

static void take_control(struct screen *s, uint8_t byte)
{
	if (byte == '\r')
		return_carriage(s);
	else if (byte == '\n' || byte == '\v' || byte == '\f')
		feed_line(s, 1);
	else if (byte == '\b')
		set_column(s, (int)column(s) - 1);
	else if (byte == '\t')
		set_column(s, (int)roundup(s->cursor.x + 1, TAB_WIDTH));
	else if (byte == SHIFT_OUT || byte == SHIFT_IN)
		s->cursor.shifted = byte == SHIFT_OUT;
	else if (byte != '\a' && byte != '\0') /* NUL is padding */
		take_garbage(s);
}

static void restore_cursor(struct screen *s)
{
	s->row_changes += s->saved.y != s->cursor.y;
	s->cursor = s->saved;
	if (!s->cursor.x_known)
		screen_lose(s);
}

static void reset_modes(struct screen *s)
{
	s->modes &= SCREEN_ALTERNATE;
	s->margins = whole(s);
	s->cursor.pen = (struct pen){0};
	s->cursor.graphics[0] = s->cursor.graphics[1] = s->cursor.shifted = false;
}

static void erase_in_row(struct screen *s, unsigned part)
{
	if (part == 2)
		grid_fill(&s->grid, (struct area){s->cursor.y, s->cursor.y + 1, 0, s->grid.cols},
			  &(struct cell){.pen = s->cursor.pen});
	else if (part == 1)
		fill_row(s, 0, column(s) + 1, erased(s));
	else
		fill_row(s, column(s), s->grid.cols, erased(s));
}

static void erase_in_screen(struct screen *s, unsigned part)
{
	struct area area = whole(s);
	struct cell fill = erased(s);

	if (part > 2) /* only the scrollback */
		return;
	if (part == 0)
		area.top = s->cursor.y + 1;
	else if (part == 1)
		area.bottom = s->cursor.y;
	if (afford(s, cost_of_erasing(s, area.bottom - area.top))) {
		grid_fill(&s->grid, area, &fill);
		erase_in_row(s, part);
		s->empty |= part == 2;
	}
	if (s->startup == SCREEN_SET_UP)
		s->startup = SCREEN_CLEARED;
}

static void go_home(struct screen *s)
{
	address_row(s, 0);
	address_column(s, 0);
}

static void take_escape(struct screen *s, uint8_t final)
{
	uint8_t intermediate = s->vt.intermediate;

	if (intermediate == '(' || intermediate == ')') {
		s->cursor.graphics[intermediate == ')'] = final != 'B';
	} else if (intermediate == '#') { /* double-width rows and the alignment test */
		screen_lose(s);
	} else if (intermediate != 0) {
		return;
	} else if (final == '7') {
		s->saved = s->cursor;
	} else if (final == '8') {
		restore_cursor(s);
	} else if (final == 'D' || final == 'M' || final == 'E') {
		feed_line(s, final == 'M' ? -1 : 1);
		if (final == 'E')
			return_carriage(s);
	} else if (final == 'c') {
		s->modes = 0;
		reset_modes(s);
		go_home(s);
		erase_in_screen(s, 2);
	}
}

static void set_mode(struct screen *s, unsigned mode, bool on)
{
	s->modes = on ? s->modes | mode : s->modes & ~mode;
}

/* The main screen is not kept. Programs leave the cursor on a fresh row of it. */
static void switch_screen(struct screen *s, bool alternate)
{
	if (alternate) {
		grid_forget(&s->grid);
		s->startup = SCREEN_CLEARED;
	} else if (s->modes & SCREEN_ALTERNATE) {
		assume_fresh_row(s);
		s->startup = SCREEN_IN_USE;
	}
	set_mode(s, SCREEN_ALTERNATE, alternate);
}

static void set_private_mode(struct screen *s, unsigned number, bool on)
{
	switch (number) {
	case 1:
		set_mode(s, SCREEN_CURSOR_KEYS, on);
		if (on && s->startup == SCREEN_IN_USE)
			s->startup = SCREEN_SET_UP;
		break;
	case 3: /* 132 columns */
		screen_lose(s);
		break;
	case 6:
		set_mode(s, SCREEN_ORIGIN, on);
		go_home(s);
		break;
	case 7:
		set_mode(s, SCREEN_NO_WRAP, !on);
		break;
	case 25:
		set_mode(s, SCREEN_NO_CURSOR, !on);
		break;
	case 69:
		set_mode(s, SCREEN_MARGINS, on);
		s->margins.left = 0;
		s->margins.right = s->grid.cols;
		break;
	case 47:
	case 1047:
	case 1049:
		switch_screen(s, on);
		break;
	case 2004:
		if (!(s->modes & SCREEN_PASTE))
			s->paste_for_prompt = s->startup != SCREEN_CLEARED;
		set_mode(s, SCREEN_PASTE, on);
		break;
	default:
		break;
	}
}

static void set_modes(struct screen *s, bool on)
{
	for (unsigned i = 0; i < s->vt.count; i++) {
		if (s->vt.prefix == '?')
			set_private_mode(s, s->vt.params[i], on);
		else if (s->vt.prefix == 0 && s->vt.params[i] == 4)
			set_mode(s, SCREEN_INSERT, on);
	}
}

/* Takes a pair of margins from the sequence, for a screen that is `size` across. */
static void set_margins(struct screen *s, unsigned *low, unsigned *high, unsigned size)
{
	unsigned first = MAX(s->vt.params[0], 1) - 1, last = s->vt.params[1];

	last = last == 0 ? size : MIN(last, size);
	if (first + 1 >= last)
		return;
	*low = first;
	*high = last;
	go_home(s);
}

/* Returns false if `final` doesn't name a move of the cursor. */
static bool take_move(struct screen *s, uint8_t final, int count)
{
	if (final == 'A' || final == 'F')
		move_rows(s, -count);
	else if (final == 'B' || final == 'E' || final == 'e')
		move_rows(s, count);
	else if (final == 'C' || final == 'a')
		set_column(s, (int)column(s) + count);
	else if (final == 'D')
		set_column(s, (int)column(s) - count);
	else if (final == 'G' || final == '`')
		address_column(s, count - 1);
	else if (final == 'H' || final == 'f' || final == 'd')
		address_row(s, count - 1);
	else
		return false;
	if (final == 'E' || final == 'F')
		return_carriage(s);
	if (final == 'H' || final == 'f')
		address_column(s, MAX(s->vt.params[1], 1) - 1);
	return true;
}

/* Returns false if `final` doesn't name a change to the cells. */
static bool take_edit(struct screen *s, uint8_t final, int count)
{
	if (final == 'J') {
		erase_in_screen(s, s->vt.params[0]);
	} else if (final == 'K') {
		erase_in_row(s, s->vt.params[0]);
	} else if (final == 'X') {
		fill_row(s, column(s), column(s) + count, erased(s));
	} else if (final == 'P' || final == '@') {
		shift(s, final == 'P' ? count : -count);
	} else if (final == 'S' || final == 'T') {
		scroll(s, s->margins.top, final == 'S' ? count : -count);
	} else if (final == 'M' || final == 'L') {
		scroll(s, s->cursor.y, final == 'M' ? count : -count);
		return_carriage(s);
	} else if (final == 'b' && (unsigned)count <= s->grid.cols && s->last_code != 0) {
		if (!afford(s, s->modes & SCREEN_INSERT ? count * s->grid.cols / 2 : 0))
			return true;
		while (count-- > 0)
			print(s, s->last_code);
	} else {
		return false;
	}
	return true;
}

/* Returns false if the sequence may do more than change a mode, the pen or the margins. */
static bool take_setting(struct screen *s, uint8_t final)
{
	const struct vt *vt = &s->vt;

	if (vt->intermediate == '!' && final == 'p')
		reset_modes(s);
	else if (vt->intermediate == 0 && (final == 'h' || final == 'l'))
		set_modes(s, final == 'h');
	else if (vt->prefix != 0 ||
		 vt->intermediate != 0) /* most are queries, or for the keyboard */
		return strchr("JKvxz{", final) == NULL;
	else if (final == 'm')
		pen_apply(&s->cursor.pen, vt);
	else if (final == 'r')
		set_margins(s, &s->margins.top, &s->margins.bottom, s->grid.rows);
	else if (final == 's' && s->modes & SCREEN_MARGINS)
		set_margins(s, &s->margins.left, &s->margins.right, s->grid.cols);
	else
		return strchr("cginqt", final) != NULL; /* queries, tab stops, lights and windows */
	return true;
}

static void take_csi(struct screen *s, uint8_t final)
{
	bool plain = s->vt.prefix == 0 && s->vt.intermediate == 0;
	int count = MAX(s->vt.params[0], 1);

	if (take_setting(s, final))
		return;
	if (plain && final == 's')
		s->saved = s->cursor;
	else if (plain && final == 'u')
		restore_cursor(s);
	else if (!plain || !(take_move(s, final, count) || take_edit(s, final, count)))
		screen_lose(s);
}

void screen_feed(struct screen *s, const uint8_t *data, size_t len)
{
	for (size_t i = 0; i < len;) {
		uint8_t byte = data[i];
		enum vt_event event = vt_feed(&s->vt, byte);

		s->debt -= MIN(s->debt, WORK_PER_BYTE);
		if (event == VT_CHARACTER)
			print(s, s->vt.code);
		else if (event == VT_CONTROL)
			take_control(s, byte);
		else if (event == VT_ESCAPE)
			take_escape(s, byte);
		else if (event == VT_CSI)
			take_csi(s, byte);
		else if (event != VT_NOTHING)
			take_garbage(s);
		i += event != VT_TRUNCATED;
	}
}

void screen_skim(struct screen *s, const uint8_t *data, size_t len)
{
	for (const uint8_t *end = data + len; data < end; data++) {
		enum vt_event event;

		if (s->vt.state == VT_IN_TEXT) {
			s->vt.utf8_len = 0;
			data = memchr(data, ESC, end - data);
			if (data == NULL)
				break;
		}
		event = vt_feed(&s->vt, *data);
		if (event == VT_CSI)
			take_setting(s, *data);
		else if (event == VT_ESCAPE)
			take_escape(s, *data);
	}
	screen_lose(s);
}

bool screen_is_writable(const struct screen *s)
{
	const struct screen_cursor *c = &s->cursor;

	return vt_at_rest(&s->vt) && c->x_known && c->x < s->grid.cols &&
	       !c->graphics[c->shifted] && !(s->modes & (SCREEN_NO_CURSOR | SCREEN_INSERT));
}

void screen_resize(struct screen *s, unsigned rows, unsigned cols)
{
	grid_finish(&s->grid);
	grid_init(&s->grid, rows, cols);
	s->margins = whole(s);
	screen_lose(s);
}

void screen_init(struct screen *s, unsigned rows, unsigned cols)
{
	*s = (struct screen){0};
	screen_resize(s, rows, cols);
	assume_fresh_row(s);
}

void screen_finish(struct screen *s)
{
	grid_finish(&s->grid);
}
