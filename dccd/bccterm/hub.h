/*
 * The hub is the process that runs bccterm's link. It is a concentrator like dccd, but its ports
 * come and go with its clients (client.h). It exits when the last client has left.
 */
#ifndef DCCD_BCCTERM_HUB_H
#define DCCD_BCCTERM_HUB_H

#include "dccd/bccterm/options.h"

/* The hub takes over these descriptors. The last two are -1 unless the link is on a device. */
struct hub_start {
	int client;   /* the control socket of the front that forked it */
	int listener; /* where other fronts connect */
	int probe;    /* the device, held open until the link has opened it too */
};

/* Returns the exit status. */
int hub_run(const struct options *options, const struct hub_start *start);

#endif
