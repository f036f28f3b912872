/*
 * Follows a program's output just far enough to say where on its row the cursor
 * is, and whether a character printed there could be rubbed out without a trace.
 * A zeroed struct is the start of an empty row.
 */
#ifndef COMMON_ECHO_CURSOR_H
#define COMMON_ECHO_CURSOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct cursor {
	unsigned column;
	unsigned text_end; /* the row is blank from this column on */
	bool lost;         /* the column is not known, until the program next names one */
	bool addressed;    /* the program moves about the screen */
	bool alternate;    /* the program has switched to the alternate screen */

	enum {
		CURSOR_TEXT,
		CURSOR_ESCAPE,
		CURSOR_CSI,
		CURSOR_STRING
	} state;
	unsigned params[2], param_count;
	uint32_t tail; /* as in utf8.h */
};

void cursor_follow(struct cursor *cursor, unsigned width, const uint8_t *data, size_t len);
/* Blank columns ahead of the cursor. The last is not counted, since programs wrap differently. */
unsigned cursor_room(const struct cursor *cursor, unsigned width);

/* Whether the output looks like a full-screen program's. */
bool cursor_full_screen(const struct cursor *cursor);
/* Another program may have taken over, so earlier cursor addressing no longer counts. */
void cursor_new_program(struct cursor *cursor);

#endif
