/*
 * The interface between a line and its program, which is whatever uses the line at the
 * host: a socket client, a command or a host PTY. chiod/programs.c chooses among them.
 *
 * The line calls the program through struct program_ops. The program buffers the line's
 * input, and sends output with the functions of line.h.
 */
#ifndef CHIOD_LINE_PROGRAM_H
#define CHIOD_LINE_PROGRAM_H

#include <sys/types.h>

#include "common/mux/control.h"

struct line;
struct line_config;

/* Each kind of program has this as the first member of its own struct. */
struct program {
	const struct program_ops *ops;
};

typedef struct program *program_create_fn(struct line *line);
/* Returns the constructor of the kind of program that `config` asks for. */
typedef program_create_fn *program_choose_fn(const struct line_config *config);

struct program_state {
	/* The socket's `lines` request reports these five. */
	const char *owner; /* "none", "socket", "rfc2217", "command" or "pty" */
	pid_t pid;         /* the process that uses the line, or 0 */
	bool waiting;      /* it is waiting for input, so the host echoes keys as they arrive */
	bool predicted;    /* the DCC may be predicting its echo on a display */
	size_t input;      /* bytes of input that it has not read */

	bool keeps_line; /* the line must not be freed, even if no concentrator has its port */
	bool unattended; /* no client owns the line or has its PTY open to read its input */

	/* These help journal_filter.h to tell a terminal from a machine's console. */
	bool passthrough; /* it only copies bytes, as a console client does, and never prompts */
	bool asks_secret; /* it reads a row with echo off, which a console client never does */
	bool interactive; /* it treats its input as a person's typing */
};

struct program_ops {
	void (*destroy)(struct program *p);
	/*
	 * The config has been reloaded, and still asks for this kind of program. Returns false
	 * if the program can't adopt the new settings; the line then replaces it.
	 */
	bool (*reconfigure)(struct program *p);
	struct program_state (*state)(const struct program *p);

	/* The line has a new channel. The program must send its signals to the DCC again. */
	void (*connected)(struct program *p);
	/* A call has begun, or was already in progress when the program was created. */
	void (*attach)(struct program *p);
	/* The call has ended. */
	void (*hang_up)(struct program *p);

	/* The DCC has reported modem lines or a format, or has answered a purge. It may be NULL. */
	void (*port_changed)(struct program *p);

	/* The rest are called only during a call. */

	/* Input has arrived. */
	void (*keys)(struct program *p, const uint8_t *keys, size_t len);
	/* A mark has arrived in the input: CTL_TAG, CTL_SUB, CTL_SUBI or CTL_CBREAK. */
	void (*mark)(struct program *p, enum control code);
	/* SIGNAL_QUIT, SIGNAL_SIZE or SIGNAL_ATTENTION has arrived. Only the last has a `key`. */
	void (*signal)(struct program *p, enum signal_kind kind, uint8_t key);
	/* Some output has been sent, or the DCC has reported on local echo. */
	void (*progress)(struct program *p);
};

#endif
