/*
 * A terminal is what a port is attached to, such as a PTY or a serial device. The port drives it
 * through terminal_ops. The terminal decides when a call begins and ends, and reports that and
 * what it reads through terminal_user. kinds.h creates the kind that a port is configured for.
 */
#ifndef DCCD_TERMINAL_TERMINAL_H
#define DCCD_TERMINAL_TERMINAL_H

#include <sys/ioctl.h>

#include "common/mux/control.h"
#include "dccd/port_config.h"

struct terminal;

/* A terminal may call these while it is being created or destroyed, too. */
struct terminal_user {
	/*
	 * A call begins on `fd`, which the terminal still owns. `settle` is as for writer_start().
	 * Returns false if too much input from earlier calls is waiting for the host; check() is
	 * then called when there is room.
	 */
	bool (*begin_call)(void *arg, struct terminal *t, int fd, bool settle);
	void (*end_call)(void *arg);
	bool (*in_call)(void *arg);

	/* The modem's input lines, such as MODEM_CD, are now `lines`. */
	void (*modem_inputs)(void *arg, unsigned lines);
	/* Returns which of MODEM_DTR and MODEM_RTS should be raised. */
	unsigned (*modem_outputs)(void *arg);
	/* Whether the host wants to hear of every change of the input lines. */
	bool (*modem_watched)(void *arg);

	/* The rest may be called only during a call. */
	void (*keys)(void *arg, const uint8_t *keys, size_t len);
	/*
	 * `code` is CTL_CBREAK for BREAK, CTL_SUB for a damaged character or CTL_SUBI for lost
	 * ones.
	 */
	void (*mark)(void *arg, enum control code);
	/* The terminal takes at most `cps` characters a second (0 for any), or none if `held`. */
	void (*throttle)(void *arg, double cps, bool held);
	/* The program that has the terminal open has flushed its input. */
	void (*flushed)(void *arg);
	/* The window size may have changed. */
	void (*check_size)(void *arg);
};

struct terminal_ops {
	void (*destroy)(struct terminal *t);
	/* Applies `config` after it has changed. Returns NULL, or an error message. */
	const char *(*configure)(struct terminal *t);
	/* Checks whether a call has begun or ended, and reports it if so. */
	void (*check)(struct terminal *t);
	/* Whether the PTY exists, or the device is open. */
	bool (*present)(const struct terminal *t);
	/* Called when modem_outputs() has changed. NULL if there are no modem lines. */
	void (*update_modem)(struct terminal *t);
	/* Reads the input lines now. NULL if there are no modem lines. */
	void (*read_modem)(struct terminal *t);

	/* The rest are called only during a call. */

	/* The call's descriptor is readable, or has failed. This may end the call. */
	void (*read)(struct terminal *t);
	/*
	 * Whether the caller has closed the terminal, so that the call is about to end and its
	 * output could reach the next caller. NULL if that can't happen unnoticed.
	 */
	bool (*caller_left)(struct terminal *t);
	/* Returns the window size. NULL if the call's descriptor gives it. */
	struct winsize (*size)(const struct terminal *t);
	/* Discards what the kernel has buffered, as far as possible: TCIFLUSH or TCOFLUSH. */
	void (*flush)(struct terminal *t, int which);
	/* Ends the call, so that whoever is using the terminal sees a hang-up. */
	void (*hang_up)(struct terminal *t);
};

/* This is the first member of each kind's own struct. */
struct terminal {
	const struct terminal_ops *ops;
	const struct port_config *config; /* the port's, which may change */
	const struct terminal_user *user;
	void *arg;
};

#endif
