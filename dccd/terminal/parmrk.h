/* Decodes input from a tty that has PARMRK set; see termios(3). Zero the struct before use. */
#ifndef DCCD_TERMINAL_PARMRK_H
#define DCCD_TERMINAL_PARMRK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct parmrk {
	unsigned seen; /* how many bytes of a \377 \0 prefix have been read */
};

/*
 * Calls `text` for ordinary characters, and `error` for each BREAK or character with a framing or
 * parity error. It overwrites `data`.
 */
void parmrk_feed(struct parmrk *m, uint8_t *data, size_t len,
		 void (*text)(void *arg, const uint8_t *text, size_t len),
		 void (*error)(void *arg, bool is_break), void *arg);

#endif
