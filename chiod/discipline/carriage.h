/*
 * Tracks and moves the terminal's carriage and paper, or a display's cursor.
 *
 * Motion is lazy. A space, tab or return only changes `goal`. The carriage "settles", which means
 * that it moves to `goal` by the shortest sequence of characters, when something is about to be
 * printed or carriage_settle() is called. This module also folds long lines, sends padding and
 * counts lines and pages.
 */
#ifndef DISCIPLINE_CARRIAGE_H
#define DISCIPLINE_CARRIAGE_H

#include "chiod/discipline/codec.h"

struct place {
	int column; /* from 0 */
	int level;  /* how many half lines below the base line */
	bool red;
};

/* To initialise one, zero it and set `codec`. */
struct carriage {
	struct codec *codec;
	struct place at, goal;
	bool feed;            /* `goal` is on the next line */
	bool returned;        /* the last thing sent was CR */
	bool capitals;        /* the last case escape printed on this line selected upper case */
	unsigned line;        /* the line within the page, counted from 0 */
	unsigned page;        /* counted from 0 */
	bool heading_printed; /* this page has had its heading */
};

/*
 * Moves `goal` for a space, backspace, tab, return, newline, half-line feed or ribbon shift. Other
 * characters are ignored.
 */
void carriage_move(struct carriage *carriage, uint32_t c);
/* Replaces `goal`, and returns the old one. Nothing is sent. */
struct place carriage_set_goal(struct carriage *carriage, struct place goal);
/* Sends whatever moves the carriage to `goal`. */
void carriage_settle(struct carriage *carriage);

/* Whether the carriage is already at `goal`. */
bool carriage_settled(const struct carriage *carriage);

/* Settles, and starts a new line if this one has no room for another character. */
void carriage_make_room(struct carriage *carriage);

/* Calls carriage_make_room(), and then prints `c`, which is a graphic or a space. */
void carriage_strike(struct carriage *carriage, uint32_t c);

/* Settles, and then sends a real tab character, even where spaces would be shorter. */
void carriage_tab(struct carriage *carriage);

/* Returns how many lines `c`, a vertical tab or a form feed, would advance the paper. */
unsigned carriage_lines_to(const struct carriage *carriage, uint32_t c);
/* Performs a vertical tab or a form feed, with line feeds if the terminal lacks it. */
void carriage_skip(struct carriage *carriage, uint32_t c);

/* Updates the position for a key that the terminal or the concentrator has already printed. */
void carriage_follow(struct carriage *carriage, uint32_t c);

/* These record that the page's heading, or a case escape, has been printed. */
void carriage_note_heading(struct carriage *carriage);
void carriage_note_case(struct carriage *carriage, bool capitals);

/* Starts a new line when the carriage's real position is unknown. */
void carriage_recover(struct carriage *carriage);

#endif
