/* Takes apart what a tty gives under PARMRK: see termios(3). A zeroed struct is ready. */
#ifndef DCCD_PARMRK_H
#define DCCD_PARMRK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct parmrk {
	unsigned seen; /* bytes of a \377 \0 that a read ended in */
};

/* Overwrites `data`. An error is a BREAK, or a character with bad framing or parity. */
void parmrk_feed(struct parmrk *m, uint8_t *data, size_t len,
		 void (*text)(void *arg, const uint8_t *text, size_t len),
		 void (*error)(void *arg, bool is_break), void *arg);

#endif
