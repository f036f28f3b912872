/*
 * Guesses what a program will do to the cursor's row for a key. It acts as line editors do: a
 * character is inserted at the cursor, and the rest of the text moves to make room.
 *
 *     other pane | $ git commit --amend            right prompt | other pane
 *                 ^  ^         ^                                ^
 *              left  start     end (the rest is a suggestion)   right
 */
#ifndef COMMON_OVERLAY_EDITOR_H
#define COMMON_OVERLAY_EDITOR_H

#include "common/overlay/keystroke.h"
#include "common/overlay/paint.h"
#include "common/overlay/report.h"

/* A zeroed struct is ready for editor_read() and editor_copy(). */
struct editor {
	struct row row;
	unsigned left, right; /* the pane's columns */
	unsigned start, end;  /* the columns of the text that is being edited */
};

/* How a program differs from the usual. */
struct editor_habits {
	struct pty_state pty;
	bool leaves_erased; /* erasing only moves the cursor, as in the original vi */
};

/* Starts from the screen, which must be writable. The text is taken to start at the cursor. */
void editor_read(struct editor *editor, const struct screen *screen);
void editor_copy(struct editor *editor, const struct editor *from);
void editor_finish(struct editor *editor);
/* The text turns out to start at column `start`, which is in the pane and not past the cursor. */
void editor_set_start(struct editor *editor, unsigned start);

/* Applies a key. Returns false, and may have spoilt the row, if its effect can't be guessed. */
bool editor_apply(struct editor *editor, struct keystroke key, const struct editor_habits *habits);

/* Whether the screen has the same cursor and the same text, in whatever colours. */
bool editor_matches(const struct editor *editor, const struct screen *screen);
/* Takes the colours, and whatever follows the text, from a screen that matches. */
void editor_refresh(struct editor *editor, const struct screen *screen);

#endif
