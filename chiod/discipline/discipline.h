/*
 * A line discipline, Multics or CP-V; docs/disciplines.md describes both. It does no I/O itself.
 *
 * Typed bytes go in one at a time and come out as finished lines. A program's output goes in and
 * comes out as the bytes that the terminal needs. Echo and output share one record of where the
 * carriage is, so the caller must send everything that is appended to a sink to the terminal, in
 * the order of the calls.
 */
#ifndef DISCIPLINE_DISCIPLINE_H
#define DISCIPLINE_DISCIPLINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "chiod/discipline/options.h"
#include "chiod/discipline/outcome.h"
#include "chiod/discipline/sink.h"

/*
 * The most bytes that one byte of output, or one flush, can append to a sink. The worst case is a
 * form feed that is simulated on the longest page with the most padding.
 */
#define DISCIPLINE_EXPANSION_MAX 32768

/*
 * `text` is the finished line, for the outcomes DISCIPLINE_LINE and DISCIPLINE_EOF. It ends in LF
 * unless CP-V's "end of input" or "end of file" finished it, and then it may be empty. In raw mode
 * each byte is a line. `text` belongs to the discipline, and is valid until the next call that
 * returns a result.
 */
struct discipline_result {
	enum discipline_outcome outcome;
	const uint8_t *text;
	size_t len;
};

struct discipline;

/*
 * Copies `options`, which must have passed options_check(). The carriage starts at the top of a
 * page.
 */
struct discipline *discipline_create(const struct options *options);
void discipline_destroy(struct discipline *d);

/* Returns the current options. A CP-V typist can toggle some, so base any change on these. */
const struct options *discipline_options(const struct discipline *d);

/*
 * Changes the options. If options->printer changes, `sink` gets the sequence that turns the
 * terminal's printer off or on. A partly typed line is kept, so call discipline_take_partial()
 * before changing to raw mode.
 */
void discipline_configure(struct discipline *d, const struct options *options,
			  const struct sink *sink);

/* Prepares for a new call: forgets all input, output and carriage state, but keeps the options. */
void discipline_reset(struct discipline *d);

/*
 * Handles a byte from the terminal, and appends its echo to `echo`. That can be a whole line, for
 * CP-V's retype command. `echoed` says that the concentrator has already echoed the byte unchanged,
 * which it may do only for printing characters and spaces.
 */
struct discipline_result discipline_feed(struct discipline *d, uint8_t byte, bool echoed,
					 const struct sink *echo);

/* Handles BREAK, which is the ATTN key on a 2741. */
struct discipline_result discipline_break(struct discipline *d, const struct sink *echo);

/*
 * Returns how many more printing characters would be echoed unchanged, before the right margin or
 * the limit on a line's length is reached. Any other call can change the answer. While it is 0, any
 * byte may need a special echo or end the line, so each must be fed as soon as it is typed.
 */
size_t discipline_echo_room(const struct discipline *d);

/*
 * Call this when the program reads and no line is ready. It prints the prompt, starts a paper tape
 * reader and unlocks a 2741's keyboard. Calling it again for the same line appends nothing.
 */
void discipline_begin_read(struct discipline *d, const struct sink *sink);

/* Finishes the partly typed line, without an LF. If it is empty the outcome is DISCIPLINE_MORE. */
struct discipline_result discipline_take_partial(struct discipline *d);

void discipline_discard_input(struct discipline *d);

/*
 * Converts a program's output, which may come in pieces of any size, and returns how many bytes of
 * it were consumed. It stops once it has appended `room` bytes or more, and exceeds `room` by less
 * than DISCIPLINE_EXPANSION_MAX. Trailing white space and an incomplete UTF-8 character are held
 * back until more output comes.
 */
size_t discipline_write(struct discipline *d, const void *bytes, size_t len, size_t room,
			const struct sink *sink);

/* Sends the white space that was held back. Call it when the program pauses in its output. */
void discipline_flush(struct discipline *d, const struct sink *sink);

/*
 * Like discipline_flush(), but for the end of output: an incomplete character is treated as invalid
 * bytes.
 */
void discipline_end_output(struct discipline *d, const struct sink *sink);

/*
 * Call this after discarding output that was queued for the terminal. It forgets what was held
 * back, and starts a new line, because the carriage's position is no longer known.
 */
void discipline_discard_output(struct discipline *d, const struct sink *sink);

#endif
