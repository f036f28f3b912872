#include "common/link/link.h"

#include <sys/param.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#include "common/link/console_wire.h"
#include "common/link/link_config.h"
#include "common/link/record.h"
#include "common/link/serial.h"
#include "common/link/serial_cipher.h"
#include "common/link/tcp/address.h"
#include "common/link/tcp/dialer.h"
#include "common/link/wire.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

/*
 * A TCP connection is dropped if the link doesn't come up on it, or it accepts no output, for
 * STALL_TIMEOUT plus the time that STALL_BYTES take to send. The second part matters at 110 baud.
 */
#define STALL_TIMEOUT (15 * SEC)
#define STALL_BYTES 256

#define WHY_SIZE 256

_Static_assert(EFCL_TRANSMIT_ROOM <= RECORD_DATA_MAX, "what is sent must fit one record");
_Static_assert(WIRE_READ_ROOM <= RECORD_DATA_MAX, "what is received must fit one record");

struct link {
	struct link_config config;
	bool host;
	char *label; /* the concentrator's name, or else the device's */
	struct efcl *efcl;
	struct efcl_cipher *cipher; /* NULL unless this is a serial link with a key */
	struct efcl_user user;
	void *arg;

	/* Only a CONNECT link has a dialer, and only a DEVICE link has `serial`. */
	struct dialer *dialer;
	struct serial *serial;
	struct wire *wire;
	link_lost_fn *lost; /* GIVEN only: see link_give() */
	void *lost_arg;
	uint64_t run;             /* LISTEN only: from the greeting on the current wire */
	char where[ADDRESS_SIZE]; /* the latest wire's address or path */
	struct record *record;
	struct console_wire *console; /* NULL unless the wire is also a console */

	bool up;
	bool worked;          /* the link has been up on the current wire */
	bool went_down;       /* EFCL_DOWN came, and check_wire() has yet to act on it */
	bool restart;         /* link_restart() was called, and pump() has yet to act on it */
	bool pumping, kicked; /* pump() is sending; link_kick() was called meanwhile */
	usec up_deadline, write_deadline;     /* TCP only: see STALL_TIMEOUT */
	struct event *kick, *timer;           /* both run pump() */
	usec armed;                           /* the time that `timer` is set for */
	char down[WHY_SIZE], fault[WHY_SIZE]; /* the causes last logged; cleared on EFCL_UP */
};

/* Stores `why` in `last`. Returns false if it was there already, and so needn't be logged again. */
static bool remember_cause(char last[WHY_SIZE], const char *why)
{
	if (strncmp(last, why, WHY_SIZE - 1) == 0)
		return false;
	strlcpy(last, why, WHY_SIZE);
	return true;
}

static void log_down(struct link *link, const char *why)
{
	if (remember_cause(link->down, why))
		log_warn("link %s: down: %s", link->label, why);
}

static size_t on_fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct link *link = arg;

	return link->user.fill(link->arg, buf, room, now);
}

static void on_deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct link *link = arg;

	link->user.deliver(link->arg, buf, len, now);
}

static void on_console_text(void *arg, const uint8_t *text, size_t len)
{
	console_wire_take_text(((struct link *)arg)->console, text, len);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	struct link *link = arg;

	if (event == EFCL_UP) {
		if (!link->up)
			log_notice("link %s: up: %s, %s%s", link->label, link->where,
				   efcl_profile_name(link->config.profile),
				   link->cipher != NULL ? ", encrypted" : "");
		link->up = link->worked = true;
		link->went_down = false;
		link->up_deadline = NEVER;
		link->down[0] = link->fault[0] = '\0';
	} else if (event == EFCL_DOWN) {
		log_down(link, why);
		link->up = false;
		link->went_down = true;
	} else if (event == EFCL_START && link->cipher != NULL) {
		link->up = false; /* until the peer has proved the key again */
	} else if (why != NULL && remember_cause(link->fault, why)) {
		log_warn("link %s: %s", link->label, why);
	}
	link->user.event(link->arg, event, why);
}

static void record_text(struct link *link, enum record_type type, const char *text)
{
	record_write(link->record, type, text, strlen(text));
}

static void drop_wire(struct link *link, const char *why)
{
	log_down(link, why);
	record_text(link, RECORD_DISCONNECT, why);
	efcl_disconnect(link->efcl, why, loop_now());
	console_wire_set_wire(link->console, NULL);
	wire_destroy(link->wire);
	link->wire = NULL;
	link->up = link->went_down = false;
	if (link->dialer != NULL)
		dialer_redial(link->dialer, link->worked);
	if (link->serial != NULL)
		serial_reopen(link->serial);
	if (link->lost != NULL)
		link->lost(link->lost_arg, link->worked);
}

static usec stall_deadline(const struct link *link, usec now)
{
	unsigned rate = link_rate(link);

	if (wire_is_tty(link->wire))
		return NEVER;
	return now + STALL_TIMEOUT + (rate > 0 ? STALL_BYTES * SEC / rate : 0);
}

/*
 * Writes what the EFCL has to send. While the wire has a backlog, the EFCL is called only when one
 * of its timers is due. What it sends then is queued up to `bound`, which is one second's worth if
 * the link has a speed limit. Anything more is dropped, and the EFCL retransmits it later.
 */
static void transmit(struct link *link, usec now)
{
	static uint8_t buf[EFCL_TRANSMIT_ROOM];
	size_t bound = link_rate(link) > 0 ? link_rate(link) : EFCL_TRANSMIT_ROOM, len;

	if (wire_backlog(link->wire) > 0 && efcl_deadline(link->efcl) > now)
		return;
	do {
		len = efcl_transmit(link->efcl, buf, now);
		if (len == 0 || wire_backlog(link->wire) > bound)
			return;
		record_write(link->record, RECORD_SENT, buf, len);
		wire_write(link->wire, buf, len);
	} while (len > EFCL_TRANSMIT_ROOM / 2 && wire_backlog(link->wire) == 0 &&
		 wire_error(link->wire) == NULL && !link->restart);
}

/* Returns the reason to drop the wire, or NULL if it can stay. */
static const char *check_wire(struct link *link, usec now)
{
	if (wire_error(link->wire) != NULL)
		return wire_error(link->wire);
	if (link->went_down && !wire_is_tty(link->wire))
		return link->down;
	if (link->went_down)
		wire_discard_output(link->wire);
	link->went_down = false;
	if (wire_backlog(link->wire) == 0)
		link->write_deadline = NEVER;
	else if (link->write_deadline == NEVER)
		link->write_deadline = stall_deadline(link, now);
	if (now >= link->write_deadline)
		return "the peer has stopped reading";
	return now >= link->up_deadline ? "the peer connected and then never answered" : NULL;
}

/*
 * The timer is only ever moved earlier: an occasional needless wake-up costs less than resetting
 * the timer for every block.
 */
static void set_timer(struct link *link, usec now)
{
	usec when = MIN(efcl_deadline(link->efcl), MIN(link->up_deadline, link->write_deadline));

	if (link->kicked)
		when = now;
	if (when < link->armed) {
		link->armed = when;
		loop_at(link->timer, when);
	}
}

static void pump(struct link *link)
{
	usec now = loop_now();
	const char *why;

	if (link->restart) {
		link->restart = false;
		efcl_restart(link->efcl, now);
	}
	if (link->wire == NULL)
		return;
	link->kicked = false;
	link->pumping = true;
	transmit(link, now);
	link->pumping = false;
	why = check_wire(link, now);
	if (why != NULL)
		drop_wire(link, why);
	else
		set_timer(link, now);
}

static void on_kick(int fd, short what, void *arg)
{
	pump(arg);
}

static void on_timer(int fd, short what, void *arg)
{
	struct link *link = arg;

	link->armed = NEVER;
	pump(link);
}

static void on_readable(void *arg)
{
	static uint8_t buf[WIRE_READ_ROOM];
	struct link *link = arg;
	size_t len = wire_read(link->wire, buf, sizeof(buf));

	if (len > 0) {
		record_write(link->record, RECORD_RECEIVED, buf, len);
		efcl_receive(link->efcl, buf, len, loop_now());
	}
	if (wire_error(link->wire) != NULL)
		drop_wire(link, wire_error(link->wire));
	link_kick(link);
}

static void on_progress(void *arg)
{
	struct link *link = arg;

	link->write_deadline = NEVER;
	console_wire_progress(link->console);
	link_kick(link);
}

static void take_wire(void *arg, struct wire *wire)
{
	static const struct wire_owner owner = {on_readable, on_progress};
	struct link *link = arg;
	usec now = loop_now();

	link->wire = wire;
	link->worked = false;
	link->up_deadline = stall_deadline(link, now);
	link->write_deadline = NEVER;
	strlcpy(link->where, wire_where(wire), sizeof(link->where));
	record_text(link, RECORD_CONNECT, link->where);
	efcl_set_rate(link->efcl, link_rate(link));
	efcl_connect(link->efcl, now);
	console_wire_set_wire(link->console, wire);
	wire_set_owner(wire, &owner, link);
}

/* Starts, stops or moves the recording, and follows a file that has been rotated. */
static void update_record(struct link *link)
{
	const struct link_config *config = &link->config;
	char *path = NULL;

	/* All of a listener's links share one configuration, so each adds its name. */
	if (config->record != NULL)
		path = config->kind == LINK_LISTEN ? xasprintf("%s.%s", config->record, link->label)
						   : xstrdup(config->record);
	if (path == NULL || !record_is_at(link->record, path)) {
		record_close(link->record);
		link->record = path != NULL ? record_open(path, config->profile, link->host) : NULL;
		if (link->wire != NULL)
			record_text(link, RECORD_CONNECT, link->where);
	}
	free(path);
}

struct link *link_create(const struct link_config *config, bool host, const char *name,
			 const struct efcl_user *user, void *arg)
{
	static const struct efcl_user efcl_user = {on_fill, on_deliver, on_event};
	struct efcl_config efcl = link_config_efcl(config, host);
	struct link *link = xcalloc(1, sizeof(*link));

	link_config_assign(&link->config, config);
	link->host = host;
	link->label = xstrdup(name != NULL ? name : config->device);
	link->user = *user;
	link->arg = arg;
	link->kick = loop_timer(on_kick, link);
	link->timer = loop_timer(on_timer, link);
	link->armed = NEVER;
	arc4random_buf(&efcl.seed, sizeof(efcl.seed));
	efcl.cipher = link->cipher = serial_cipher_create(&link->config, link->label);
	efcl.console = config->console[0] != '\0' ? on_console_text : NULL;
	link->efcl = efcl_create(&efcl, &efcl_user, link, loop_now());
	if (efcl.console != NULL)
		link->console = console_wire_create(link->efcl);
	console_wire_set_log(link->console, config->console_log);
	update_record(link);
	if (config->kind == LINK_CONNECT)
		link->dialer = dialer_create(&link->config, link->label, take_wire, link);
	if (config->kind == LINK_DEVICE)
		link->serial = serial_create(&link->config, host, link->label, take_wire, link);
	return link;
}

void link_destroy(struct link *link)
{
	console_wire_destroy(link->console);
	if (link->wire != NULL) {
		record_text(link, RECORD_DISCONNECT, "the link was closed");
		wire_destroy(link->wire);
	}
	if (link->dialer != NULL)
		dialer_destroy(link->dialer);
	if (link->serial != NULL)
		serial_destroy(link->serial);
	record_close(link->record);
	efcl_destroy(link->efcl);
	serial_cipher_destroy(link->cipher);
	loop_free(&link->kick);
	loop_free(&link->timer);
	link_config_clear(&link->config);
	free(link->label);
	free(link);
}

/* Drops a TCP connection whose key or `insecure` setting no longer matches the configuration. */
static void check_key(struct link *link)
{
	const struct link_config *config = &link->config;
	const struct key *used = wire_key(link->wire);
	char why[2 * WHY_SIZE] = "its key has been changed";

	if (config->insecure != (used == NULL))
		drop_wire(link, "its insecure setting has been changed");
	else if (used != NULL && !link_config_key_is(config, link->label, used, why, sizeof(why)))
		drop_wire(link, why);
}

/* Tells the dialer of new addresses. Returns whether the current wire, if any, can be kept. */
static bool update_route(struct link *link)
{
	if (link->dialer != NULL)
		return dialer_reconfigured(link->dialer);
	return link->serial == NULL;
}

bool link_reconfigure(struct link *link, const struct link_config *config)
{
	const struct link_config *old = &link->config;
	bool route_changed = !link_config_same_route(old, config);

	if (config->kind != old->kind || !link_config_same_protocol(config, old))
		return false;
	/* What is in flight on a serial link is encrypted with the old key, so it can't be kept. */
	if (link->cipher != NULL && serial_cipher_is_stale(link->cipher, config)) {
		log_notice("link %s: its key has been changed or removed", link->label);
		return false;
	}
	link_config_assign(&link->config, config);
	console_wire_set_log(link->console, config->console_log);
	update_record(link);
	if (route_changed && !update_route(link) && link->wire != NULL)
		drop_wire(link, "its configuration has been changed");
	if (link->wire != NULL && link->serial == NULL)
		check_key(link);
	return true;
}

const struct link_config *link_config(const struct link *link)
{
	return &link->config;
}

void link_kick(struct link *link)
{
	/*
	 * A kick from within fill() waits for the loop's next turn, or it could starve other
	 * events.
	 */
	if (link->pumping)
		link->kicked = true;
	else
		loop_soon(link->kick);
}

void link_restart(struct link *link)
{
	link->restart = true;
	link_kick(link);
}

void link_peer_stopping(struct link *link)
{
	efcl_peer_stopping(link->efcl);
}

struct console_wire *link_console(const struct link *link)
{
	return link->console;
}

void link_stats(const struct link *link, struct efcl_stats *stats)
{
	efcl_stats(link->efcl, stats);
}

const char *link_where(const struct link *link)
{
	if (link->serial != NULL)
		return link->config.device;
	if (link->wire != NULL || link->dialer == NULL)
		return link->where;
	return link->config.addresses[0];
}

const char *link_cause(const struct link *link)
{
	if (link->serial != NULL && link->wire == NULL && serial_error(link->serial) != NULL)
		return serial_error(link->serial);
	return link->wire != NULL && link->fault[0] != '\0' ? link->fault : link->down;
}

const char *link_proved_name(const struct link *link)
{
	return link->cipher != NULL ? serial_cipher_name(link->cipher) : NULL;
}

unsigned link_rate(const struct link *link)
{
	const struct link_config *config = &link->config;

	/* Classic and half-duplex links are timed by their rate, so they keep it on any device. */
	if (link->serial != NULL && serial_is_speedless(link->serial) &&
	    config->profile == EFCL_ADAPTIVE && config->duplex == LINK_FULL_DUPLEX)
		return 0;
	return link_config_rate(config);
}

bool link_busy(struct link *link, uint64_t run)
{
	/* If the old dccd was just killed, its connection's EOF may be waiting to be read. */
	if (link->up && run != link->run)
		on_readable(link);
	return link->up && run != link->run;
}

void link_adopt(struct link *link, struct wire *wire, uint64_t run)
{
	if (link->wire != NULL)
		drop_wire(link, "the concentrator has connected again");
	link->run = run;
	take_wire(link, wire);
}

void link_give(struct link *link, struct wire *wire, link_lost_fn *lost, void *arg)
{
	link_adopt(link, wire, 0);
	link->lost = lost;
	link->lost_arg = arg;
}
