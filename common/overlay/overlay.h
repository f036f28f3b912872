/*
 * Local echo on a display. The overlay stands between a terminal and a distant program. It draws
 * the likely effect of each key on the cursor's row at once, takes that off again before the
 * program's output is written, and then draws the keys that are still unanswered.
 *
 * The program's output is never changed, so the screen always ends as that output alone would
 * leave it. If the output is exactly the bytes that were drawn, they are not written twice, and
 * the terminal has then received nothing but the output.
 *
 * screen.h models the terminal, editor.h guesses a key's effect, trust.h says when a guess may be
 * shown, and paint.h draws it.
 */
#ifndef COMMON_OVERLAY_OVERLAY_H
#define COMMON_OVERLAY_OVERLAY_H

#include "common/overlay/report.h"
#include "common/queue.h"
#include "common/usec.h"

struct overlay;

/*
 * All that is for the terminal is appended to `out`. With `reported`, the host reports on its PTY,
 * and nothing is predicted until it has. Without, the overlay goes by the output and its timing.
 * Either way it needs overlay_resize(). The cursor is taken to be at the start of a blank row.
 */
struct overlay *overlay_create(struct queue *out, bool reported);
/* Takes off whatever is drawn. `overlay` may be NULL. */
void overlay_destroy(struct overlay *overlay);

/* The most cells that it keeps for a screen of this size, or 0 if it can't follow such a screen. */
size_t overlay_cells(unsigned rows, unsigned cols);
/* Nothing is predicted while overlay_cells() of the size is 0. */
void overlay_resize(struct overlay *overlay, unsigned rows, unsigned cols);
void overlay_set_state(struct overlay *overlay, const struct pty_state *state);
/* The program has been given all the input but its last `unsent` bytes. */
void overlay_keys_arrived(struct overlay *overlay, size_t unsent, usec now);

/* Input from the terminal. The caller sends it to the program, unchanged. */
void overlay_keys(struct overlay *overlay, const uint8_t *keys, size_t len, usec now);
void overlay_output(struct overlay *overlay, const uint8_t *data, size_t len, usec now);
/*
 * The terminal's screen is not what the output made it, because some was discarded or the caller
 * is about to write to it. Whatever is drawn is taken off, unless `discarded` says that it may not
 * have reached the terminal.
 */
void overlay_lose_screen(struct overlay *overlay, bool discarded);

/* When to call overlay_tick(), or NEVER. Any other call may change it. */
usec overlay_deadline(const struct overlay *overlay);
void overlay_tick(struct overlay *overlay, usec now);

/* Whether a letter typed now would be shown at once. */
bool overlay_is_predicting(struct overlay *overlay, usec now);

#endif
