/*
 * An ordinary PTY joined to a line: keys go in, output comes out, and the line's
 * local echo, flushing and flow control follow the PTY's modes.
 */
#ifndef CHIOD_PTY_RELAY_H
#define CHIOD_PTY_RELAY_H

#include "chiod/line/line.h"
#include "chiod/pty/ptypair.h"

#define RELAY_INPUT_MAX (64u << 10) /* what its line is offered */

struct relay;

/* `input` is the owner's, and is written to the PTY. Returns NULL and errno. */
struct relay *relay_create(struct line *line, struct queue *input);
/* Hangs the PTY up: at once, or if `gently`, after its program has read the input. */
void relay_destroy(struct relay *relay, bool gently);

const struct ptypair *relay_pty(const struct relay *relay);
/* Whether the line had a discipline when the PTY was made. */
bool relay_disciplined(const struct relay *relay);
/* How much input it holds. */
size_t relay_input_weight(const struct relay *relay);

/* A call has begun or ended, and the PTY is the same. */
void relay_attach(struct relay *relay);
void relay_detach(struct relay *relay);
/* The line's config or its window size has changed. */
void relay_reconfigure(struct relay *relay);
void relay_resize(struct relay *relay);

/* Adds arriving keys to the input. */
void relay_keys(struct relay *relay, const uint8_t *keys, size_t len);
/* An interrupt key is waiting at the DCC behind other input. */
void relay_attention(struct relay *relay, uint8_t key);
void relay_break(struct relay *relay);
void relay_flush_input(struct relay *relay);

/* The line's output has moved. */
void relay_progress(struct relay *relay);
/* Takes all the output that there is, because the PTY is about to go. */
void relay_drain(struct relay *relay);

#endif
