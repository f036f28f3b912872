/* What the two kinds of line with a PTY at the host, `command` and `pty`, have in common. */
#ifndef CHIOD_PTY_PTYLINE_H
#define CHIOD_PTY_PTYLINE_H

#include "chiod/pty/relay.h"

struct ptyline {
	struct program base;
	struct line *line;
	struct queue input;
	struct relay *relay; /* NULL while no command runs, or no PTY can be had */
};

/* Makes the relay. Returns false and errno. */
bool ptyline_open(struct ptyline *p);
/* Ends it, if there is one, as relay_destroy() does. No input is left. */
void ptyline_close(struct ptyline *p, bool gently);
/* Gives the line credit for the input that there is room for. */
void ptyline_offer(struct ptyline *p);

/* These serve as program_ops. With no relay, keys are kept for the next. */
void ptyline_connected(struct program *program);
void ptyline_keys(struct program *program, const uint8_t *keys, size_t len);
void ptyline_mark(struct program *program, enum control code);
void ptyline_signal(struct program *program, enum signal_kind kind, uint8_t key);
void ptyline_progress(struct program *program);

#endif
