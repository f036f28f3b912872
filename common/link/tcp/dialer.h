/* Makes a CONNECT link's connections: tries its hosts in turn, with back-off, until one accepts. */
#ifndef COMMON_LINK_TCP_DIALER_H
#define COMMON_LINK_TCP_DIALER_H

#include "common/link/link_config.h"
#include "common/link/wire.h"

struct dialer;

/*
 * Starts dialling. On success it passes a wire to `take`, and is idle until dialer_redial().
 * `config` is not copied; call dialer_reconfigured() after changing it.
 */
struct dialer *dialer_create(const struct link_config *config, const char *name,
			     wire_ready_fn *take, void *arg);
void dialer_destroy(struct dialer *dialer);

/*
 * Call this after destroying the wire. If the link `worked` on it, the same host is tried again
 * almost at once. Otherwise the next host is tried.
 */
void dialer_redial(struct dialer *dialer, bool worked);
/* Returns false if the dialer is connected to a host that is no longer in the configuration. */
bool dialer_reconfigured(struct dialer *dialer);

#endif
