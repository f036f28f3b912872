/*
 * The program of a line that has neither `command` nor `pty`. It gives a socket client the
 * CHIO's interface from section 3 of the paper: buffered reads and writes, and events.
 *
 * One client at a time is its owner: a socket's, or a Telnet client. It keeps buffering input while
 * it has none.
 */
#ifndef CHIOD_SOCKET_SOCKET_PROGRAM_H
#define CHIOD_SOCKET_SOCKET_PROGRAM_H

#include "chiod/discipline/options.h"
#include "chiod/line/line.h"
#include "common/echo/host.h"

/* The range of the `input-buffer` setting, in bytes. */
#define INPUT_BUFFER_MIN 256
#define INPUT_BUFFER_MAX CREDIT_MAX

struct socket_program;

/* What the `set` request changes, apart from the discipline's options. */
struct socket_program_settings {
	unsigned strategy; /* the BREAK_* and STRATEGY_* bits of common/echo/strategy.h */
	int quit_key;      /* -1 if there is none */
	unsigned input_buffer;
	unsigned modem;       /* MODEM_DTR and MODEM_RTS */
	struct format format; /* its fields count only if they are `chosen` */
	unsigned chosen;      /* a bit for each field that this change sets */
};

/* The first four callbacks must not call the functions below. */
struct socket_program_owner {
	/* Sends the client an event, such as "input" or "hangup". */
	void (*event)(void *arg, const char *name);
	/* Output has drained since socket_program_blocks() returned true. */
	void (*unblock)(void *arg);
	/* The line's `modem`, `control` or `purge` has changed. It may be NULL. */
	void (*port_changed)(void *arg);
	/* The program is being destroyed. The owner must forget it and its line. */
	void (*evict)(void *arg);
	/* The owner must release the line, tell its client `why`, and disconnect it. */
	void (*dismiss)(void *arg, const char *why);
	/*
	 * If the client has gone and the loop has yet to see that, the owner releases the
	 * line now.
	 */
	void (*reap)(void *arg);
	void *arg;
	const char *kind; /* for program_state's `owner` */
	const char *name; /* for messages, such as "process 42" */
	pid_t pid;
};

struct program *socket_program_create(struct line *line);
/* Returns NULL if the line has another kind of program. */
struct socket_program *socket_program_of(struct line *line);

/* Returns NULL while no client owns the line. */
const struct socket_program_owner *socket_program_owner(const struct socket_program *sp);
/* Returns NULL if a client can own the line now. Otherwise returns why not, which is allocated. */
char *socket_program_why_busy(struct line *line);
/* `owner` must stay valid until socket_program_release(), which restores the default settings. */
void socket_program_take(struct socket_program *sp, const struct socket_program_owner *owner);
void socket_program_release(struct socket_program *sp);

/*
 * Whether the line has no owner and has a call that needs one. A call needs an owner when
 * it begins, and again if a key is typed after its owner has left.
 */
bool socket_program_has_incoming_call(const struct socket_program *sp);
/* Sets the function to call when any line gets such a call. It may give the line an owner. */
void socket_program_on_incoming_call(void (*handler)(struct line *line));

const struct socket_program_settings *socket_program_settings(const struct socket_program *sp);
const struct options *socket_program_options(const struct socket_program *sp);
/*
 * Pass NULL for `options` to leave them unchanged. Otherwise `options->printer` must agree
 * with the STRATEGY_EST bit of `settings->strategy`, since both mean "echo".
 */
void socket_program_set(struct socket_program *sp, const struct socket_program_settings *settings,
			const struct options *options);

/* Appends up to `max` bytes of input to `out`, and returns why it stopped. `peek` keeps them. */
enum read_stop socket_program_read(struct socket_program *sp, struct queue *out, size_t max,
				   bool peek);
void socket_program_flush_input(struct socket_program *sp);
void socket_program_flush_output(struct socket_program *sp);

/* Whether so much output is queued that the owner must wait for unblock() before it writes. */
bool socket_program_blocks(struct socket_program *sp);
/*
 * Moves `len` bytes from `from` to the output. Returns true if the output buffer is now full;
 * the owner then gets an "output" event when it has drained.
 */
bool socket_program_write(struct socket_program *sp, struct queue *from, size_t len);
/* `code` is CTL_TAG, CTL_SNULL or CTL_CBREAK. */
void socket_program_write_mark(struct socket_program *sp, enum control code);

/*
 * Sends the output, credit and events that the calls above have made due. The owner calls it
 * after each reply, so that events follow the reply.
 */
void socket_program_update(struct socket_program *sp);

#endif
