/* The program of a line that is for socket programs: the CHIO's interface of section 3. */
#ifndef CHIOD_SOCKET_SOCKET_PROGRAM_H
#define CHIOD_SOCKET_SOCKET_PROGRAM_H

#include "chiod/discipline/options.h"
#include "chiod/line/line.h"
#include "common/echo/host.h"

#define INPUT_BUFFER_MIN 256
#define INPUT_BUFFER_MAX CREDIT_MAX

struct socket_program;

struct socket_program_settings {
	unsigned strategy;
	int quit_key; /* or -1 */
	unsigned input_buffer;
	unsigned modem; /* MODEM_DTR and MODEM_RTS */
};

/* No callback may call back. */
struct socket_program_owner {
	void (*event)(void *arg, const char *name);
	/* A writer that was blocked may go on. */
	void (*unblock)(void *arg);
	/* The line is no longer for socket programs, and the reader is gone. */
	void (*evict)(void *arg);
	void *arg;
	pid_t pid;
};

struct program *socket_program_create(struct line *line);
/* NULL if the line has another kind of program. */
struct socket_program *socket_program_of(struct line *line);

/* NULL while it has none. */
const struct socket_program_owner *socket_program_owner(const struct socket_program *reader);
void socket_program_take(struct socket_program *reader, const struct socket_program_owner *owner);
void socket_program_release(struct socket_program *reader);
/* Whether the line is free and has a call that nobody has dealt with. */
bool socket_program_ringing(const struct socket_program *reader);
/* `ring` is called whenever a line becomes so, and may take it. */
void socket_program_set_bell(void (*ring)(struct line *line));

const struct socket_program_settings *socket_program_settings(const struct socket_program *reader);
const struct options *socket_program_options(const struct socket_program *reader);
/* `options` is NULL if they are as they were. Their printer must agree with STRATEGY_EST. */
void socket_program_set(struct socket_program *reader,
			const struct socket_program_settings *settings,
			const struct options *options);

/* Appends up to `max` bytes to `out`. */
enum read_stop socket_program_read(struct socket_program *reader, struct queue *out, size_t max,
				   bool peek);
void socket_program_flush_input(struct socket_program *reader);
void socket_program_flush_output(struct socket_program *reader);

/* Whether the owner has ignored "full" for too long, and must wait for unblock(). */
bool socket_program_blocks(struct socket_program *reader);
/* Takes `len` bytes of `from`. Returns true for "full", which event("output") will follow. */
bool socket_program_write(struct socket_program *reader, struct queue *from, size_t len);
/* TAG, SNULL or CBREAK. */
void socket_program_write_mark(struct socket_program *reader, enum control code);

/* Acts on what the calls above have changed. The owner calls it once it has answered a request. */
void socket_program_settle(struct socket_program *reader);

#endif
