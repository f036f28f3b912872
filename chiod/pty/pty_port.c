#include "chiod/pty/pty_port.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "chiod/pty/speed_watch.h"
#include "common/log.h"
#include "common/xalloc.h"

/*
 * Input that waited for a program is written this long after the PTY is opened. By then most
 * programs have set their modes and flushed, and stty has come and gone.
 */
#define SETTLE_TIME (100 * MSEC)

/*
 * On a PTY tcdrain() returns at once. So a program that drains and then flushes, as sz does,
 * believes that its last words have been sent. A flush of no more than this many bytes leaves them
 * alone.
 */
#define DRAINED_MAX 2048

#define MASTER_FULL (PTY_READ_SIZE - 1) /* what FIONREAD gives when the master can take no more */
/* While this much output is waiting, a change of speed waits too, since it has the PTY emptied. */
#define BACKLOG_MAX (256u << 10)
#define DRAIN_READS 64 /* enough reads to empty a full PTY */

struct pty_port {
	struct pty_program *program;
	struct line *line;
	struct ptypair *pty;

	struct event *settled;
	bool settling;
	size_t waited; /* while `settling`, how much input came before the PTY was opened */

	struct speed_watch *speed;
	bool following;
	bool speed_chosen; /* a program has set the PTY's speed */
	bool ignored_logged;
};

static void end_settling(struct pty_port *port)
{
	port->settling = false;
	loop_at(port->settled, NEVER);
	pty_input_kick(&port->program->writer);
}

/* What the device said to a closed port must not be echoed back to it as if it were a command. */
static void on_settled(evutil_socket_t fd, short what, void *arg)
{
	struct pty_port *port = arg;

	ptypair_refresh(port->pty);
	if (port->pty->modes.c_lflag & (ECHO | ECHONL))
		pty_program_drop_input(port->program, port->waited);
	end_settling(port);
}

static void on_modes(void *arg);

/*
 * The PTY starts at the device's speed, or a program that asked for the kernel's default of 38400
 * would go unnoticed. A PTY that is open is left alone until it is closed.
 */
static void show_device_speed(struct pty_port *port)
{
	const struct port_control *control = &port->line->control;

	if (!control->known || port->speed_chosen || !port->pty->closed ||
	    !speed_watch_set(port->speed, control->actual.field[CHANGE_BAUD]))
		return;
	/* If a program has already put the old speed back, the modes won't seem to have changed. */
	ptypair_refresh(port->pty);
	on_modes(port);
}

void pty_port_set_closed(struct pty_port *port, bool closed)
{
	if (closed == port->pty->closed)
		return;
	port->waited = port->program->input.len;
	port->settling = !closed && port->waited > 0;
	loop_at(port->settled, port->settling ? loop_now() + SETTLE_TIME : NEVER);
	ptypair_set_closed(port->pty, closed);
	show_device_speed(port);
}

static void flush_input(struct pty_port *port)
{
	pty_program_flush_input(port->program);
	/* A discipline changes the input, so places in it can't be compared with the DCC's. */
	if (port->program->ldisc == NULL)
		line_purge_input(port->line);
	end_settling(port);
}

static void flush_output(struct pty_port *port)
{
	int held = 0;

	/* The kernel leaves what has reached the master. If that is full, none of it is new. */
	ioctl(port->pty->master, FIONREAD, &held);
	if (port->program->throttled && held >= MASTER_FULL) {
		uint8_t packet[PTY_READ_SIZE];

		ptypair_read(port->pty, packet, MASTER_FULL);
	}
	pty_program_flush_output(port->program, DRAINED_MAX);
}

static void act_on_flushes(struct pty_port *port)
{
	unsigned flushes = ptypair_take_flushes(port->pty);

	if (flushes & TIOCPKT_FLUSHREAD)
		flush_input(port);
	if (flushes & TIOCPKT_FLUSHWRITE)
		flush_output(port);
}

static void check_flushes(void *arg)
{
	struct pty_port *port = arg;

	ptypair_check_flow(port->pty);
	act_on_flushes(port);
}

static bool may_write(void *arg)
{
	struct pty_port *port = arg;
	struct pty_program *program = port->program;

	if (program->input.len > 0)
		check_flushes(port);
	pty_program_drop_input(program, line_take_stale_input(port->line, program->input.len));
	return !port->pty->closed && !port->settling && !port->line->purge.waiting;
}

/* As on a serial port, a speed of 0 lowers DTR and RTS until there is a speed again. */
static void follow_speed(struct pty_port *port, unsigned baud)
{
	struct port_control *control = &port->line->control;

	port->speed_chosen = true;
	if (baud != 0)
		port_control_set_format(control, CHANGE_BAUD, MIN(baud, CHANGE_VALUE_MAX));
	port_control_set_modem(control, baud != 0 ? MODEM_DTR | MODEM_RTS : 0);
}

static void read_remaining_output(struct pty_port *port)
{
	uint8_t packet[PTY_READ_SIZE];
	size_t len = 1;

	for (int i = 0; i < DRAIN_READS && len > 0; i++) {
		len = ptypair_read(port->pty, packet, sizeof(packet) - 1);
		pty_program_output(port->program, packet + 1, len);
	}
}

static void on_output(void *arg, const uint8_t *data, size_t len)
{
	struct pty_port *port = arg;
	struct speed_change change = {0};

	act_on_flushes(port);
	if (port->following && queue_weight(&port->line->output) < BACKLOG_MAX)
		change = speed_watch_check(port->speed, port->pty->slave);
	if (change.changed && !change.after_output)
		follow_speed(port, change.baud);
	pty_program_output(port->program, data, len);
	if (change.changed && change.after_output) {
		read_remaining_output(port);
		follow_speed(port, change.baud);
		speed_watch_forget_output(port->speed);
	}
}

static void on_speed_wake(void *arg)
{
	on_output(arg, NULL, 0);
}

static void on_modes(void *arg)
{
	struct pty_port *port = arg;
	const struct line *line = port->line;
	struct speed_change change;

	if (port->following)
		return;
	change = speed_watch_check(port->speed, port->pty->slave);
	port->speed_chosen |= change.changed;
	if (!change.changed || port->ignored_logged || (line->described && !line->port.device) ||
	    change.baud == port_control_format(&line->control, CHANGE_BAUD))
		return;
	log_warn("line %s: a program set its PTY to %u baud, which is ignored; set follow = true "
		 "to have the device take that speed",
		 line->name, change.baud);
	port->ignored_logged = true;
}

void pty_port_update(struct pty_port *port)
{
	port_control_ask(&port->line->control);
	show_device_speed(port);
	pty_input_kick(&port->program->writer);
}

static void watch_speed(struct pty_port *port)
{
	port->following = port->line->config->follow;
	port->speed =
		speed_watch_create(port->pty->master, port->following ? on_speed_wake : NULL, port);
	speed_watch_check(port->speed, port->pty->slave);
}

void pty_port_reconfigure(struct pty_port *port)
{
	if (port->following == port->line->config->follow)
		return;
	speed_watch_destroy(port->speed);
	watch_speed(port);
	if (!port->following)
		port_control_restore(&port->line->control);
	else if (port->speed_chosen)
		follow_speed(port, speed_watch_check(port->speed, port->pty->slave).baud);
}

struct pty_port *pty_port_create(struct pty_program *program)
{
	static const struct pty_program_hooks hooks = {
		.check_flushes = check_flushes,
		.may_write = may_write,
		.output = on_output,
		.modes = on_modes,
	};
	struct pty_port *port = xmalloc(sizeof(*port));

	*port = (struct pty_port){.program = program, .line = program->line, .pty = program->pty};
	port->settled = loop_timer(on_settled, port);
	watch_speed(port);
	pty_program_set_hooks(program, &hooks, port);
	pty_port_set_closed(port, true);
	return port;
}

void pty_port_destroy(struct pty_port *port)
{
	if (port == NULL)
		return;
	pty_program_set_hooks(port->program, NULL, NULL);
	line_end_control(port->line);
	speed_watch_destroy(port->speed);
	loop_free(&port->settled);
	free(port);
}
