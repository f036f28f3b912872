/*
 * The front is the process that the user started. It relays standard input, output and error to
 * and from the hub, and acts on the escape key and on the hub's packets (client.h).
 */
#ifndef DCCD_BCCTERM_FRONT_H
#define DCCD_BCCTERM_FRONT_H

#include "dccd/bccterm/launch.h"

/* Runs until the session is over, and returns bccterm's exit status. */
int front_run(const struct options *options, const struct hub_sockets *hub);

#endif
