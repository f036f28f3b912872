/* Opens a DEVICE link's serial device, retries while it is missing, and guards its modes. */
#ifndef COMMON_LINK_SERIAL_H
#define COMMON_LINK_SERIAL_H

#include "common/link/link_config.h"
#include "common/link/wire.h"

struct serial;

/*
 * Starts trying to open the device. On success it passes a wire to `take`, and tries again after
 * serial_reopen(). `label` names the link in the log. `config` and `label` are not copied, and
 * must outlive the result.
 */
struct serial *serial_create(const struct link_config *config, bool host, const char *label,
			     wire_ready_fn *take, void *arg);
void serial_destroy(struct serial *serial);

/* Call this after destroying the wire, to have the device opened again. */
void serial_reopen(struct serial *serial);

/* Why the device couldn't be opened at the last try, or NULL. */
const char *serial_error(const struct serial *serial);
/* Whether the device that was last opened has no speed, as a USB gadget has none. */
bool serial_is_speedless(const struct serial *serial);

#endif
