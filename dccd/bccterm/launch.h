/* Finds the hub that already has the device, or else forks one, and asks it for a session. */
#ifndef DCCD_BCCTERM_LAUNCH_H
#define DCCD_BCCTERM_LAUNCH_H

#include "dccd/bccterm/options.h"

/* The front's sockets to its hub. client.h says what passes on them. */
struct hub_sockets {
	int control, io, errors;
};

/* Returns false after logging why. */
bool launch(const struct options *options, struct hub_sockets *hub);

#endif
