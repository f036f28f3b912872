/* Carries bytes both ways between two descriptors, through a wire each way, in real time. */
#ifndef CONTRIB_LINESIM_FORWARDER_H
#define CONTRIB_LINESIM_FORWARDER_H

#include "contrib/linesim/wire.h"

struct forwarder;

/*
 * With `overrun`, what an end has no room for is lost, as at a UART; otherwise it waits.
 * `ended` is called when an end has closed and its last bytes have crossed. By then the forwarder
 * has closed both descriptors, and can be given two more.
 */
struct forwarder *forwarder_create(const struct wire_config *line, uint64_t seed, bool overrun,
				   void (*ended)(void *arg), void *arg);
void forwarder_destroy(struct forwarder *forwarder);

/* Takes two non-blocking descriptors. */
void forwarder_join(struct forwarder *forwarder, const int fds[2]);
void forwarder_configure(struct forwarder *forwarder, const struct wire_config *line);
void forwarder_set_outage(struct forwarder *forwarder, bool out);

#endif
