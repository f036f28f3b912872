/*
 * A discipline in front of an ordinary PTY. The discipline edits and echoes; the
 * PTY is given finished lines, and its own echo of them is taken out again. The
 * printer is off while the PTY is in canonical mode without ECHO.
 */
#ifndef CHIOD_PTY_PTY_LDISC_H
#define CHIOD_PTY_PTY_LDISC_H

#include <termios.h>

#include "chiod/line/ldisc.h"

struct pty_ldisc;

/* `press` is to act on one of the PTY's special keys at once. It may call pty_ldisc_flush(). */
struct pty_ldisc *pty_ldisc_create(struct line *line, const struct options *options,
				   struct queue *input, const struct termios *modes,
				   void (*press)(void *arg, uint8_t key), void *arg);
void pty_ldisc_destroy(struct pty_ldisc *pty_ldisc);

/* `*modes` has changed; or, unless they are NULL, the line's options have. */
void pty_ldisc_follow(struct pty_ldisc *pty_ldisc, const struct options *options);

void pty_ldisc_keys(struct pty_ldisc *pty_ldisc, const uint8_t *keys, size_t len);
/* CBREAK or HUP. */
void pty_ldisc_mark(struct pty_ldisc *pty_ldisc, enum control code);
void pty_ldisc_output(struct pty_ldisc *pty_ldisc, const uint8_t *data, size_t len);
/* Discards what it holds, both ways. */
void pty_ldisc_flush(struct pty_ldisc *pty_ldisc);

/* Adds finished lines to `input` while that is short, and moves output along. */
void pty_ldisc_settle(struct pty_ldisc *pty_ldisc);

size_t pty_ldisc_input_weight(const struct pty_ldisc *pty_ldisc);
size_t pty_ldisc_output_weight(const struct pty_ldisc *pty_ldisc);

#endif
