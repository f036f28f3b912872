/*
 * A model of what a VT100-like terminal shows, built from the output that it is sent.
 *
 * It is not a full emulator. Where it can't be sure what a terminal did, it marks the cells or the
 * cursor as unknown, and the overlay leaves them alone. An emulator library can't say that, nor
 * whether the output has stopped in the middle of an escape sequence.
 */
#ifndef COMMON_OVERLAY_SCREEN_H
#define COMMON_OVERLAY_SCREEN_H

#include "common/overlay/grid.h"

#define SCREEN_SIZE_MIN 2 /* rows, and also columns */
#define SCREEN_ROWS_MAX 256
#define SCREEN_COLS_MAX 512

/* The bits of `modes`. */
enum {
	SCREEN_PASTE = 1,       /* bracketed paste */
	SCREEN_ALTERNATE = 2,   /* the alternate screen */
	SCREEN_CURSOR_KEYS = 4, /* application cursor keys */
	SCREEN_NO_CURSOR = 8,
	SCREEN_INSERT = 16,
	SCREEN_NO_WRAP = 32,
	SCREEN_ORIGIN = 64,
	SCREEN_MARGINS = 128, /* left and right margins may be set */

	/* Only a program that means its output for a display turns these on. */
	SCREEN_PROGRAM_MODES = SCREEN_PASTE | SCREEN_ALTERNATE | SCREEN_CURSOR_KEYS,
};

/* What ESC 7 saves. */
struct screen_cursor {
	unsigned y, x; /* x is the screen's width if the next character will wrap */
	/* Without `y_known`, the rows are right relative to the cursor, but not to the top. */
	bool y_known, x_known;
	struct pen pen;
	bool graphics[2]; /* G0 and G1 are the line-drawing set */
	bool shifted;     /* G1 is in use */
};

/* Others read these fields. Only screen.c writes them. */
struct screen {
	struct vt vt;
	struct grid grid;
	struct screen_cursor cursor, saved;
	struct area margins;
	unsigned modes;
	uint32_t last_code; /* for REP */
	bool empty;         /* nothing has been printed since the whole screen was erased */

	uint32_t row_changes; /* counts line feeds and other moves to another row */
	uint32_t garbage;     /* counts bytes that suggest binary data */
	uint32_t debt;        /* cells of work that the output has yet to pay for; see screen.c */

	/*
	 * Bracketed paste was turned on by a line editor for its prompt, and not by a full-screen
	 * program as it started. tmux 3.4 does the latter, and keeps it on whatever its panes do.
	 */
	bool paste_for_prompt;
	enum {
		SCREEN_IN_USE,
		SCREEN_SET_UP,  /* a full-screen mode was set, and no text has followed */
		SCREEN_CLEARED, /* and then the screen was cleared */
	} startup;
};

/* The cursor is taken to be at the start of a blank row, with only blank rows below it. */
void screen_init(struct screen *screen, unsigned rows, unsigned cols);
void screen_finish(struct screen *screen);
/* The size must be within the limits above. The cells become unknown. */
void screen_resize(struct screen *screen, unsigned rows, unsigned cols);

void screen_feed(struct screen *screen, const uint8_t *data, size_t len);
/* A much faster screen_feed(), which follows only the modes and the pen. The rest is lost. */
void screen_skim(struct screen *screen, const uint8_t *data, size_t len);
/* Makes the cells and the cursor's place unknown. */
void screen_lose(struct screen *screen);
/* Makes the rows above the cursor unknown, to save their memory. */
void screen_forget_above(struct screen *screen);

/* Whether the cursor is visible at a known column, and text sent now would simply appear there. */
bool screen_is_writable(const struct screen *screen);

#endif
