/* Splits a terminal's input into keys, and sorts them by what they do to a line of text. */
#ifndef COMMON_OVERLAY_KEYSTROKE_H
#define COMMON_OVERLAY_KEYSTROKE_H

#include <stdbool.h>
#include <stdint.h>

#include "common/usec.h"

enum key_kind {
	/* The effect of these can be predicted. */
	KEY_ASCII,
	KEY_UNICODE, /* any other character that has a width */
	KEY_MARK,    /* a combining mark */
	KEY_ERASE,
	KEY_LEFT,
	KEY_RIGHT,

	KEY_EDIT,  /* a line editor stays on its line: Tab, Home, ^W and the like */
	KEY_ENTER, /* or ^C, which also leads to a new prompt */
	KEY_OTHER,
};

struct keystroke {
	enum key_kind kind;
	uint32_t code; /* the character; for an arrow, the one after its ESC */
};

static inline bool key_is_predictable(enum key_kind kind)
{
	return kind < KEY_EDIT;
}

/* A zeroed struct is ready. */
struct keystroke_reader {
	uint8_t bytes[8];
	unsigned len; /* of the unfinished key in `bytes` */
	usec last;
};

/*
 * Takes a byte, and returns the key as far as it is known. An unfinished key is KEY_OTHER. Sets
 * *continues if the byte belongs to the key that the last call returned.
 */
struct keystroke keystroke_read(struct keystroke_reader *reader, uint8_t byte, usec now,
				bool *continues);

#endif
