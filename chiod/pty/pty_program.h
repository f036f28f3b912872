/*
 * What `command` and `pty` lines have in common: a kernel PTY joined to a line. Keys go to the
 * PTY and its output goes to the line. Local echo, flushing and flow control follow its modes.
 * command.c and hostpty.c each embed one, and decide when a PTY is opened and closed.
 */
#ifndef CHIOD_PTY_PTY_PROGRAM_H
#define CHIOD_PTY_PTY_PROGRAM_H

#include "chiod/line/line.h"
#include "chiod/pty/local_echo.h"
#include "chiod/pty/pty_input.h"
#include "chiod/pty/ptypair.h"

#define PTY_INPUT_MAX (64u << 10) /* bytes of input that a line may have waiting for its PTY */

/* These let pty_port.c, which includes this header, take part. */
struct pty_program_hooks {
	/* Called before input is queued, and when the PTY has news but is not being read. */
	void (*check_flushes)(void *arg);
	/* As in pty_input_user. */
	bool (*may_write)(void *arg);
	/* Called after each read, even an empty one. It must call pty_program_output(). */
	void (*output)(void *arg, const uint8_t *data, size_t len);
	/* The PTY's modes may have changed. */
	void (*modes)(void *arg);
};

/* Others read these fields. Only pty_program.c writes them. */
struct pty_program {
	struct program base;
	struct line *line;
	struct queue input; /* not yet written to the PTY */
	/*
	 * An interrupt key that was acted on while it waited at the DCC, or 0. The input up to it
	 * is discarded as it arrives, even if the key has ended the command meanwhile.
	 */
	uint8_t early_key;

	/* NULL while no command runs or no PTY could be made. The fields below it need a PTY. */
	struct ptypair *pty;
	struct pty_input writer;
	struct local_echo echo;
	struct pty_ldisc *ldisc; /* NULL without a discipline; with one, `echo` is idle */

	/* It is edge-triggered, so it can stay on to report flow control while `throttled`. */
	struct event *readable;
	bool throttled; /* the PTY is not being read, because too much output is waiting */

	uint32_t interrupt_keys, flow_keys, stopped; /* as last sent to the DCC */

	const struct pty_program_hooks *hooks; /* NULL for a command */
	void *hooks_arg;
};

void pty_program_init(struct pty_program *p, const struct program_ops *ops, struct line *line);

/* Makes a PTY. Returns false and sets errno on failure. */
bool pty_program_open(struct pty_program *p);
/*
 * Hangs up the PTY, if there is one, and empties `input`. With `gently`, the program on the PTY
 * first gets time to read that input.
 */
void pty_program_close(struct pty_program *p, bool gently);
/* Gives the line credit for as much input as there is room for. */
void pty_program_offer(struct pty_program *p);
/* How many of these keys, from the first, will be discarded because of `early_key`. */
size_t pty_program_overtaken(const struct pty_program *p, const uint8_t *keys, size_t len);

/* The rest need a PTY, but for the program_ops. */

void pty_program_set_hooks(struct pty_program *p, const struct pty_program_hooks *hooks, void *arg);
/* Passes on output that has been read from the PTY. */
void pty_program_output(struct pty_program *p, const uint8_t *data, size_t len);

/* A call has begun, or has ended and left the PTY open. */
void pty_program_attach(struct pty_program *p);
void pty_program_detach(struct pty_program *p);
/* The line's config has been reloaded. */
void pty_program_reconfigure(struct pty_program *p);
/* Discards the input, both here and in the PTY. */
void pty_program_flush_input(struct pty_program *p);
/* Discards up to `len` bytes of the oldest input that has not been written to the PTY. */
void pty_program_drop_input(struct pty_program *p, size_t len);
/* Discards the output that has been read from the PTY, as line_flush_backlog() does. */
void pty_program_flush_output(struct pty_program *p, size_t keep);
/* Reads all the output that the PTY holds, because it is about to be closed. */
void pty_program_drain(struct pty_program *p);

/* These are program_ops. While there is no PTY, keys are kept for the next one. */
void pty_program_connected(struct program *program);
void pty_program_keys(struct program *program, const uint8_t *keys, size_t len);
void pty_program_mark(struct program *program, enum control code);
void pty_program_signal(struct program *program, enum signal_kind kind, uint8_t key);
void pty_program_progress(struct program *program);

#endif
