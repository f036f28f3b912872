/* Gets a CONNECT link its wires: goes round its hosts, with back-off, until one says yes. */
#ifndef COMMON_LINK_DIALER_H
#define COMMON_LINK_DIALER_H

#include "common/link/link.h"
#include "common/link/wire.h"

struct dialer;

/*
 * Starts to dial, and stops each time that it has given `take` a wire. `config`
 * stays the caller's, who calls dialer_reconfigured() after changing it.
 */
struct dialer *dialer_create(const struct link_config *config, const char *name,
			     wire_taker_fn *take, void *arg);
void dialer_destroy(struct dialer *dialer);

/* The wire is gone. If it had worked, the same host is tried again at once. */
void dialer_redial(struct dialer *dialer, bool worked);
/* Returns false if the host that it has reached is no longer on the list. */
bool dialer_reconfigured(struct dialer *dialer);

#endif
