/*
 * The break strategy and the echo flags of section 2. Both ends apply these same
 * rules to the same characters, which is how the host knows what the DCC echoed.
 */
#ifndef COMMON_ECHO_STRATEGY_H
#define COMMON_ECHO_STRATEGY_H

#include "common/queue.h"

/*
 * Echo is dropped, as a kernel drops it, once this much waits for a terminal. One
 * that writes without ever reading must not be stopped by its own echo.
 */
#define ECHO_BACKLOG_MAX (1280u << 10)

/* A strategy is one of these four, with any of the flags. The values are STR's on the wire. */
enum {
	BREAK_NONE,
	BREAK_CONTROL,
	BREAK_NONALNUM,
	BREAK_ALL,
	BREAK_MASK = 3,

	STRATEGY_EST = 4,      /* echo is on (the paper's name) */
	STRATEGY_EBC = 8,      /* break characters are echoed too */
	STRATEGY_NEWLINE = 16, /* CR echoes as CR LF */
	STRATEGY_UTF8 = 32,    /* a character is echoed, and can be a break, at its last byte */
	STRATEGY_EAGER = 64,   /* each key is sent at once, not saved up for a burst */

	STRATEGY_DEFAULT =
		BREAK_CONTROL | STRATEGY_EST | STRATEGY_EBC | STRATEGY_NEWLINE | STRATEGY_UTF8,
};

/*
 * Returns how many bytes come before the first break character, or `len` if there
 * is none. `tail` is the input that came before them, as in utf8.h.
 */
size_t strategy_scan(unsigned strategy, uint32_t tail, const uint8_t *data, size_t len);

/*
 * The terms of one grant of local echo (an RER). The DCC applies them to the keys as they are
 * typed, and the host to the same keys as they arrive.
 */
struct echo_terms {
	unsigned strategy;
	uint32_t room; /* bytes that may yet be echoed; the next is then an unechoed break */
};

#define ROOM_ANY UINT32_MAX

/*
 * Appends the echo of `data` to `out`, up to and including the byte that ends the grant. Sets
 * *over if there was such a byte. Returns how many bytes it consumed.
 */
size_t echo_terms_apply(struct echo_terms *terms, uint32_t tail, const uint8_t *data, size_t len,
			struct queue *out, bool *over);

#endif
