/*
 * What stands on a line at the host: a reader, for socket programs, or a PTY. It
 * holds the line's input, and writes its output through line.h.
 */
#ifndef CHIOD_LINE_PROGRAM_H
#define CHIOD_LINE_PROGRAM_H

#include <sys/types.h>

#include "common/mux/control.h"

struct line;

struct program {
	const struct program_ops *ops;
};

struct program_state {
	const char *owner; /* "none", "socket", "command" or "pty" */
	pid_t pid;
	bool waiting;    /* the host echoes characters as they arrive */
	size_t input;    /* bytes queued */
	bool unattended; /* nobody is there to turn echo off */
	bool relay; /* it passes bytes along, as one does to a console, and asks no passwords */
};

struct program_ops {
	void (*destroy)(struct program *p);
	/* The line's config has been reloaded. Returns false if that calls for another program. */
	bool (*reconfigure)(struct program *p);
	struct program_state (*state)(const struct program *p);

	/* The line has a channel, and the DCC knows nothing yet. */
	void (*connected)(struct program *p);
	void (*attach)(struct program *p);
	void (*hang_up)(struct program *p);

	/* These come only during a call. */
	void (*keys)(struct program *p, const uint8_t *keys, size_t len);
	/* TAG, SUB, SUBI and CBREAK. */
	void (*mark)(struct program *p, enum control code);
	/* QUIT, ATTENTION with its key, and SIZE. */
	void (*signal)(struct program *p, enum signal_kind kind, uint8_t key);
	/* Output has gone, or the DCC has said something about echo. */
	void (*progress)(struct program *p);
};

#endif
