/*
 * Follows the output that goes to the user's terminal, just far enough to do two things: undo the
 * modes that a far program has set, such as the alternate screen and mouse reports, and show a
 * notice without overwriting anything. It writes nothing itself, but composes text for the caller.
 */
#ifndef DCCD_BCCTERM_TRACKER_H
#define DCCD_BCCTERM_TRACKER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TRACKER_TEXT_SIZE 1024
#define TRACKER_SEQUENCE_SIZE 64

/* A zeroed struct describes a terminal at a shell's prompt. Only tracker.c uses the fields. */
struct tracker {
	enum {
		TRACKER_GROUND,
		TRACKER_ESCAPE,
		TRACKER_CSI,
		TRACKER_STRING,
	} state;
	char sequence[TRACKER_SEQUENCE_SIZE]; /* what has come since ESC or CSI */
	size_t len;
	unsigned continuations; /* the bytes that a UTF-8 character still lacks */

	uint32_t changed; /* a bit for each mode in tracker.c's table that isn't at its default */
	bool attributes;  /* text is coloured, bold or the like */
	char region[TRACKER_SEQUENCE_SIZE]; /* the parameters of the scrolling region, or "" */
	unsigned rows_below;                /* how many rows below the cursor may hold text */

	enum {
		NOTICE_NONE,
		NOTICE_ROW,
		NOTICE_TITLE,
	} notice;
};

/* Call this with all the output that has been written to a terminal of this many rows. */
void tracker_follow(struct tracker *tracker, const uint8_t *output, size_t len, unsigned rows);

/*
 * The rest compose a string, which may be empty, for the caller to write. These first three are
 * safe in a signal handler.
 */

/* Puts the terminal's modes back to their defaults, or sets them as the far program had them. */
void tracker_leave(const struct tracker *tracker, char text[TRACKER_TEXT_SIZE]);
void tracker_return(const struct tracker *tracker, char text[TRACKER_TEXT_SIZE]);
/* Removes the notice. That must be done before any more output is written. */
void tracker_hide_notice(struct tracker *tracker, char text[TRACKER_TEXT_SIZE]);
/*
 * Shows one line of printable ASCII: on the row below the cursor if that is known to be blank, and
 * otherwise as the window's title. It does nothing if a notice is showing, or if the output has
 * stopped in the middle of a character or a control sequence.
 */
void tracker_show_notice(struct tracker *tracker, const char *notice, unsigned columns,
			 char text[TRACKER_TEXT_SIZE]);

#endif
