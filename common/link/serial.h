/* Gets a DEVICE link its wires: opens the device, and waits for it when it is missing. */
#ifndef COMMON_LINK_SERIAL_H
#define COMMON_LINK_SERIAL_H

#include "common/link/link.h"
#include "common/link/wire.h"

struct serial;

/*
 * Starts trying, and stops each time that it has given `take` a wire. `config`
 * and `label`, which names the link in the log, stay the caller's.
 */
struct serial *serial_create(const struct link_config *config, const char *label,
			     wire_taker_fn *take, void *arg);
void serial_destroy(struct serial *serial);

/* The wire is gone. */
void serial_reopen(struct serial *serial);

#endif
