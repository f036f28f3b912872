/*
 * Remembers roughly when a call's latest input was read from the terminal. From this the DCC tells
 * the host which input came before a program flushed it.
 */
#ifndef DCCD_ARRIVALS_H
#define DCCD_ARRIVALS_H

#include <stdint.h>

#include "common/usec.h"

/*
 * It starts zeroed, and takes no more memory until there is input. Places are positions in the
 * call's input, as for CSEQ.
 */
struct arrivals {
	struct arrival *ring;
	unsigned newest;
	usec began; /* when the newest batch did */
};

/* Input that starts at `place` has just been read. */
void arrivals_note(struct arrivals *arrivals, uint32_t place, usec now);
/*
 * Returns the place of the first input that may have been read after `when`, or `end` if none was.
 * It errs towards an earlier place, for any time in the last two seconds.
 */
uint32_t arrivals_after(const struct arrivals *arrivals, usec when, uint32_t end);
void arrivals_clear(struct arrivals *arrivals);

#endif
