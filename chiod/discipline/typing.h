/* The line that is being typed, and the operations on it that the line editors share. */
#ifndef DISCIPLINE_TYPING_H
#define DISCIPLINE_TYPING_H

#include "chiod/discipline/carriage.h"
#include "chiod/discipline/message.h"

#define TYPING_KEYS_MAX (DISCIPLINE_LINE_MAX - 1) /* leaves room for the LF */

/* To initialise one, zero it and set the two pointers. */
struct typing {
	struct options *options;
	struct carriage *carriage;

	uint32_t keys[TYPING_KEYS_MAX];
	uint8_t widths[TYPING_KEYS_MAX]; /* how many columns each key took, for CP-V's rubout */
	size_t count;
	bool overflowed; /* a key didn't fit, so the line will be refused unless it is erased */
	int start;       /* the column at which the line began */
	bool prompted;   /* the prompt for this line has been dealt with */
	struct message earlier; /* the finished text of the rows that ended in a hidden newline */
	bool continued;         /* there has been such a row */
	bool quoting;           /* the last key was an escape character that quotes the next */
	unsigned newlines;      /* how many newlines the finished line ends with */

	bool echoed;     /* the terminal or the concentrator has already printed the current key */
	uint32_t last;   /* the most recent key, if it was stored; otherwise 0 */
	bool after_cr;   /* the last key was a CR, so an LF now is part of the same Enter */
	bool after_esc;  /* the last key was ESC, which begins a CP-V command */
	unsigned breaks; /* how many BREAKs have come since the last key */
};

/*
 * Call this before handling each key. `echoed` says that the key has already been printed.
 * Returns false if the key is the LF of a CR LF, which must be ignored.
 */
bool typing_begin_key(struct typing *typing, uint32_t key, bool echoed);

/* Stores a key. If the line is full it returns false instead, and rings the bell the first time. */
bool typing_store(struct typing *typing, uint32_t key);
/* Records that the key just stored took `width` columns. */
void typing_set_width(struct typing *typing, int width);
/* Stores a tab that is `width` columns wide, as spaces if options->space_insertion is set. */
bool typing_store_tab(struct typing *typing, int width);
/* Removes the last `count` keys, or all of them if there are fewer. */
void typing_drop(struct typing *typing, size_t count);
void typing_clear(struct typing *typing);
/* Discards the keys since the last hidden newline, and keeps the rows before it. */
void typing_clear_row(struct typing *typing);
/* Hides a newline. `text` is the whole line so far, and the keys that follow will add to it. */
void typing_continue(struct typing *typing, const struct message *text);
/* Records whether the current key quotes the next. */
void typing_set_quoting(struct typing *typing, bool quoting);

/* Records how many newlines end the line, and whether the key that ended it was a CR. */
void typing_end_line(struct typing *typing, unsigned newlines, bool by_cr);

/* Records that the current key is ESC. */
void typing_begin_escape(struct typing *typing);
/* Records that the key after an ESC has come, and whether it was a CR that completed a command. */
void typing_end_escape(struct typing *typing, bool by_cr);
/* Returns typing->last and clears it, so that only one ATTN can use that key as a command. */
uint32_t typing_take_last(struct typing *typing);
/* Counts a BREAK, and returns how many have come in a row. */
unsigned typing_count_break(struct typing *typing);

/* Prints a key, unless it has already been echoed or the printer is off. */
void typing_echo(struct typing *typing, uint32_t key);
/* Makes typing_echo() print even though the current key has already been echoed. */
void typing_force_echo(struct typing *typing);
/* Moves the carriage to a new line, unless the printer is off. The typed line doesn't change. */
void typing_new_line(struct typing *typing);
/* Starts a new line with the prompt, ready for the stored keys to be echoed again. */
void typing_begin_retype(struct typing *typing);
/* Prints the prompt, unless some of the line has been typed already, and sets `prompted`. */
void typing_prompt(struct typing *typing);

#endif
