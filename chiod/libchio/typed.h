/* The line that chio_read_line() is collecting. It is kept between calls, so a read can resume. */
#ifndef CHIOD_LIBCHIO_TYPED_H
#define CHIOD_LIBCHIO_TYPED_H

#include "common/buffer.h"

/* The longest line, in bytes. */
#define TYPED_MAX 65536

/* A zeroed struct is an empty line. */
struct chio_typed {
	struct buffer bytes;
	bool overflow; /* the line passed TYPED_MAX, and the bytes after that were dropped */
	bool after_cr; /* the last key was a CR, so an LF now is part of the same Enter */
};

/* Appends a key, unless it is NUL or the line is full. Returns false if memory runs out. */
bool chio_typed_add(struct chio_typed *typed, char key);
/* Erases the last character, or all of them, and returns how many characters it erased. */
size_t chio_typed_erase(struct chio_typed *typed, bool all, bool utf8);
/* Moves up to `size` bytes from the start of the line into `buf`, and returns how many. */
size_t chio_typed_take(struct chio_typed *typed, void *buf, size_t size);
/* Sets `after_cr`, and returns its old value. */
bool chio_typed_note_cr(struct chio_typed *typed, bool cr);
/* Empties the line and wipes its memory. `after_cr` doesn't change. */
void chio_typed_clear(struct chio_typed *typed);
/* Clears `overflow` and `after_cr`, but keeps the bytes. */
void chio_typed_clear_flags(struct chio_typed *typed);

#endif
