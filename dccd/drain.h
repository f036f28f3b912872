/*
 * Works out when a device has sent all that was written to it. tcdrain() would block the loop, and
 * many USB adapters don't report what their chip still holds, so that part is estimated.
 */
#ifndef DCCD_DRAIN_H
#define DCCD_DRAIN_H

#include <stddef.h>

#include "common/usec.h"
#include "dccd/port_config.h"

/* It starts zeroed. */
struct drain {
	usec sent_by;  /* when what has been written will have left, at the port's speed */
	int unsent;    /* what the driver held when it was last asked; -1 after a write */
	usec moved_at; /* when `unsent` last changed */
};

/* Call these after writing `len` bytes, and after discarding the driver's output. */
void drain_wrote(struct drain *drain, const struct port_config *config, size_t len, usec now);
void drain_discarded(struct drain *drain);

/*
 * Returns 0 if the port has sent everything, or else when to ask again. Unless `patient`, it also
 * returns 0 once flow control has held the output up for some seconds.
 */
usec drain_check(struct drain *drain, const struct port_config *config, int fd, bool patient,
		 usec now);

#endif
