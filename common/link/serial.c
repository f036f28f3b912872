#include "common/link/serial.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/tty/guard.h"
#include "common/tty/opener.h"
#include "common/xalloc.h"

/* Short enough that the link is up again within two seconds of the device's return. */
#define RETRY_INTERVAL (500 * MSEC)

struct serial {
	const struct link_config *config;
	bool host;
	const char *label;
	wire_ready_fn *take;
	void *arg;
	struct event *timer;
	int logged; /* the error number last logged */
	struct opener *opener;
	struct guard *guard; /* NULL unless the device is open */
	bool speedless;
};

static void hand_over(struct serial *serial, const struct opener_result *opened)
{
	const char *device = serial->config->device;
	struct wire *wire = wire_create_tty(opened->fd, device);

	/* A host's device may be its console, which a shell goes on using after us. */
	if (serial->host)
		wire_restore_at_end(wire, &opened->old);
	serial->logged = 0;
	serial->speedless = opened->speedless;
	serial->guard = guard_create(opened->fd, device, "link", serial->label);
	loop_at(serial->timer, loop_now() + GUARD_INTERVAL);
	serial->take(serial->arg, wire);
}

static void try_to_open(struct serial *serial)
{
	const struct link_config *config = serial->config;
	struct tty_format format = {.baud = config->baud,
				    .bits = 8,
				    .stop_bits = 1,
				    .flow = config->flow,
				    .rs485 = config->rs485};
	struct opener_result opened;
	int error = opener_try(serial->opener, config->device, &format, &opened);

	if (error == 0) {
		hand_over(serial, &opened);
		return;
	}
	if (error != serial->logged)
		log_warn("link %s: can't open %s: %s; waiting for it", serial->label,
			 config->device, opener_strerror(serial->opener, error));
	serial->logged = error;
	serial_reopen(serial);
}

static void on_timer(int unused, short what, void *arg)
{
	struct serial *serial = arg;

	if (serial->guard == NULL) {
		try_to_open(serial);
		return;
	}
	guard_check(serial->guard, loop_now()); /* the wire notices a hang-up by itself */
	loop_at(serial->timer, loop_now() + GUARD_INTERVAL);
}

struct serial *serial_create(const struct link_config *config, bool host, const char *label,
			     wire_ready_fn *take, void *arg)
{
	struct serial *serial = xmalloc(sizeof(*serial));

	*serial = (struct serial){config,
				  host,
				  label,
				  take,
				  arg,
				  loop_timer(on_timer, serial),
				  .opener = opener_create()};
	loop_soon(serial->timer);
	return serial;
}

void serial_destroy(struct serial *serial)
{
	guard_destroy(serial->guard);
	opener_destroy(serial->opener);
	loop_free(&serial->timer);
	free(serial);
}

const char *serial_error(const struct serial *serial)
{
	return serial->logged != 0 ? opener_strerror(serial->opener, serial->logged) : NULL;
}

bool serial_is_speedless(const struct serial *serial)
{
	return serial->speedless;
}

void serial_reopen(struct serial *serial)
{
	guard_destroy(serial->guard);
	serial->guard = NULL;
	opener_release(serial->opener);
	loop_at(serial->timer, loop_now() + RETRY_INTERVAL);
}
