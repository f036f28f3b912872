/* Decodes input from a tty that has PARMRK set; see termios(3). */
#ifndef DCCD_TERMINAL_PARMRK_H
#define DCCD_TERMINAL_PARMRK_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PARMRK_RUN_MAX 512 /* the largest USB packet */

struct parmrk_user {
	void (*text)(void *arg, uint8_t *text, size_t len); /* it may overwrite `text` */
	void (*error)(void *arg, bool is_break);
};

/* Zero it, and set `by_packet`. */
struct parmrk {
	/*
	 * The driver flags every character of a USB packet in which one is damaged. Flagged ones in
	 * a row are then one error, after which they are all given as text.
	 */
	bool by_packet;
	unsigned seen; /* how many bytes of a \377 \0 prefix have been read */
	size_t run_len;
	uint8_t run[PARMRK_RUN_MAX];
};

/*
 * Calls text() for ordinary characters, and error() for each BREAK or character with a framing or
 * parity error. It overwrites `data`.
 */
void parmrk_feed(struct parmrk *m, uint8_t *data, size_t len, const struct parmrk_user *user,
		 void *arg);

#endif
