/*
 * A discipline in front of an ordinary PTY. The discipline edits and echoes; the
 * PTY is given finished lines, and its own echo of them is taken out again. The
 * discipline's echo is off while the PTY is in canonical mode without ECHO.
 */
#ifndef CHIOD_PTY_PTY_LDISC_H
#define CHIOD_PTY_PTY_LDISC_H

#include "chiod/line/ldisc.h"
#include "chiod/pty/ptypair.h"

struct pty_ldisc;

/* `special_key` must act at once on a key such as ^C. It may flush the discipline. */
struct pty_ldisc *pty_ldisc_create(struct line *line, const struct options *options,
				   struct queue *input, const struct ptypair *pty,
				   void (*special_key)(void *arg, uint8_t key), void *arg);
void pty_ldisc_destroy(struct pty_ldisc *pty_ldisc);

/* Call it when `*modes` changes, with NULL, or when the line's options do, with those. */
void pty_ldisc_follow(struct pty_ldisc *pty_ldisc, const struct options *options);

void pty_ldisc_keys(struct pty_ldisc *pty_ldisc, const uint8_t *keys, size_t len);
/* `code` is CTL_CBREAK or CTL_HUP. */
void pty_ldisc_mark(struct pty_ldisc *pty_ldisc, enum control code);
void pty_ldisc_output(struct pty_ldisc *pty_ldisc, const uint8_t *data, size_t len);
/* These discard what it holds. */
void pty_ldisc_flush_input(struct pty_ldisc *pty_ldisc);
void pty_ldisc_flush_output(struct pty_ldisc *pty_ldisc);

/* Adds finished lines to `input` while there is room, and passes output to the line. */
void pty_ldisc_settle(struct pty_ldisc *pty_ldisc);

/* The bytes that it holds in each direction, for flow control. */
size_t pty_ldisc_input_weight(const struct pty_ldisc *pty_ldisc);
size_t pty_ldisc_output_weight(const struct pty_ldisc *pty_ldisc);

#endif
