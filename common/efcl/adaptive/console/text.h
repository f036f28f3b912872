/* Finds what may be text among a wire's bytes, and weighs it against chance. */
#ifndef COMMON_EFCL_ADAPTIVE_CONSOLE_TEXT_H
#define COMMON_EFCL_ADAPTIVE_CONSOLE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TEXT_OPENING_MAX 20 /* bytes by which a kernel message is known */

/* The bytes from `start` up to `end`, which is not included. */
struct text {
	const uint8_t *start, *end;
};

/*
 * Returns the first longest run of printable ASCII, UTF-8 and a terminal's usual control
 * characters that begins at or after `from`. If there is none, the run is empty and lies at `end`.
 */
struct text text_next_run(const uint8_t *from, const uint8_t *end);

/*
 * How many bits of evidence there are that a run is text. Random bytes of `byte_bits` bits reach N
 * bits at about one place in 2^N.
 */
int text_evidence(struct text text, unsigned byte_bits);

/*
 * Returns where the first kernel message begins, or NULL. One is known by a time stamp such as
 * "[   12.345678]", or by the words "Kernel panic".
 */
const uint8_t *text_find_kernel_message(struct text text);

bool text_ends_with(struct text text, const char *suffix);

static inline size_t text_len(struct text text)
{
	return (size_t)(text.end - text.start);
}

#endif
