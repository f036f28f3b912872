/*
 * An argument vector, packed as its strings one after another, each with its NUL. That form can
 * be sent as "args" messages on the control channel, whose lines can't hold arbitrary bytes.
 */
#ifndef COMMON_STREAM_VECTOR_H
#define COMMON_STREAM_VECTOR_H

#include "common/buffer.h"
#include "common/mux/mux.h"

#define VECTOR_MAX (128u << 10) /* bytes, when packed */

/* Appends the strings of a NULL-terminated list to `packed`. */
void vector_pack(struct buffer *packed, char *const *words);
/*
 * Returns a NULL-terminated list, in one allocation that the caller frees. Returns NULL if the
 * last string has no NUL.
 */
char **vector_unpack(const uint8_t *packed, size_t len);
/* Copies a NULL-terminated list into one allocation. */
char **vector_copy(char *const *words);

/* Sends a NULL-terminated list as "args" messages. */
void vector_say(struct mux *mux, char *const *words);
/*
 * Decodes the word of an "args" message, and appends it to `packed`. Returns false if the word is
 * malformed, or `packed` would exceed VECTOR_MAX.
 */
bool vector_hear(struct buffer *packed, const char *word);

#endif
