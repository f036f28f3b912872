#include "common/link/serial.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/loop.h"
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
};

static void on_timer(int unused, short what, void *arg)
{
	struct serial *serial = arg;
	const struct link_config *config = serial->config;
	struct tty_format format = {.baud = config->baud,
				    .bits = 8,
				    .stop_bits = 1,
				    .flow = config->flow,
				    .rs485 = config->rs485};
	struct tty_modes old;
	int fd = tty_open_saving(config->device, &format, &old), error = errno;

	if (fd != -1) {
		struct wire *wire = wire_create_tty(fd, config->device);

		/* A host's device may be its console, which a shell goes on using after us. */
		if (serial->host)
			wire_restore_at_end(wire, &old);
		serial->logged = 0;
		serial->take(serial->arg, wire);
		return;
	}
	if (error != serial->logged)
		log_warn("link %s: can't open %s: %s; waiting for it", serial->label,
			 config->device, tty_strerror(error));
	serial->logged = error;
	serial_reopen(serial);
}

struct serial *serial_create(const struct link_config *config, bool host, const char *label,
			     wire_ready_fn *take, void *arg)
{
	struct serial *serial = xmalloc(sizeof(*serial));

	*serial = (struct serial){config, host, label, take, arg, loop_timer(on_timer, serial), 0};
	loop_soon(serial->timer);
	return serial;
}

void serial_destroy(struct serial *serial)
{
	loop_free(&serial->timer);
	free(serial);
}

const char *serial_error(const struct serial *serial)
{
	return serial->logged != 0 ? tty_strerror(serial->logged) : NULL;
}

void serial_reopen(struct serial *serial)
{
	loop_at(serial->timer, loop_now() + RETRY_INTERVAL);
}
