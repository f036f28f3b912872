/*
 * A port joins a terminal to a channel of the link. It creates a call whenever the terminal
 * reports that one has begun, and keeps the state that outlasts calls.
 */
#ifndef DCCD_PORT_H
#define DCCD_PORT_H

#include "common/mux/mux.h"
#include "dccd/port_config.h"

#define MODEM_OUTPUTS ((unsigned)(MODEM_DTR | MODEM_RTS))

struct port;

struct port_counters {
	uint64_t calls, bytes_in, bytes_out;
	uint64_t errors, overruns, breaks; /* reported by a device */
};

struct port_state {
	bool enabled, present, in_call, local_echo;
	unsigned modem;           /* the MODEM_* lines that are up, both input and output */
	size_t input, output;     /* bytes queued */
	struct tty_format format; /* with any changes that the line's program has made */
	struct port_counters counters;
};

/* `pty_dir` must outlive the port. */
struct port *port_create(const struct port_config *config, const char *pty_dir);
void port_destroy(struct port *port);

const char *port_name(const struct port *port);
/* Returns the port's own settings, without the changes that the line's program has made. */
struct port_config port_config(const struct port *port);
/*
 * Changes any settings but the name and the device. Returns NULL, or an error message if the
 * terminal refused them, in which case nothing has changed. A new format replaces the program's.
 */
const char *port_configure(struct port *port, const struct port_config *config);
struct port_state port_state(const struct port *port);

/* Attaches the port to channel `number` of a new session. For `replay`, see trunk_replays(). */
void port_connect(struct port *port, struct mux *mux, unsigned number, bool replay);
/*
 * The session is over. Unsent input is discarded, and a call in progress becomes a new call. `why`
 * completes the sentence "the host ...".
 */
void port_disconnect(struct port *port, const char *why);

/* A disabled port has no PTY, and leaves its device closed. */
void port_enable(struct port *port, bool enabled);
void port_hang_up(struct port *port);
/* Discards the driver's output and sends BREAK at once. Returns NULL, or an error message. */
const char *port_break(struct port *port);

bool port_in_call(const struct port *port);
/* The number that the host knows the present call by, or the last if there is none. */
unsigned port_call_number(const struct port *port);
/* Returns those of MODEM_OUTPUTS that neither the line's program nor an operator has lowered. */
unsigned port_outputs(const struct port *port);
/* Tells the host if the window size has changed. It must be polled: a PTY's master isn't told. */
void port_check_size(struct port *port);
/* Brings the modem lines in port_state() up to date. They are not read unless they are wanted. */
void port_read_modem(struct port *port);

#endif
