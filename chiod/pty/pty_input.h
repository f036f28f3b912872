/* Writes a line's keys to its PTY, and acts at once on those that must not wait their turn. */
#ifndef CHIOD_PTY_PTY_INPUT_H
#define CHIOD_PTY_PTY_INPUT_H

#include "chiod/pty/ptypair.h"
#include "common/queue.h"

struct pty_input_user {
	/* The input has been written, as far as it would go. */
	void (*fed)(void *arg);
	/* The PTY's queues have been flushed, and the output that was read before is to go too. */
	void (*flushed)(void *arg);
};

struct pty_input {
	struct ptypair *pty;
	struct queue *input;
	const struct pty_input_user *user;
	void *arg;
	struct event *writable, *soon;

	usec last_fed;
	bool quoted;     /* the last key makes the next an ordinary one */
	uint8_t awaited; /* an interrupt key that has acted and has yet to arrive, or 0 */
};

void pty_input_start(struct pty_input *f, struct ptypair *pty, struct queue *input,
		     const struct pty_input_user *user, void *arg);
void pty_input_finish(struct pty_input *f);

void pty_input_keys(struct pty_input *f, const uint8_t *keys, size_t len);
/* Has the input written, and `fed` called, later in this turn of the loop. */
void pty_input_kick(struct pty_input *f);
/* Discards the input, here and in the PTY. */
void pty_input_flush(struct pty_input *f);

/*
 * A key is on its way behind other input. If it interrupts, it does so now, all
 * that comes before it will be discarded, and this returns true.
 */
bool pty_input_attention(struct pty_input *f, uint8_t key);
/* BREAK, which a PTY can't carry, does what IGNBRK and BRKINT say. */
void pty_input_break(struct pty_input *f);
/* The call has ended, and no more of its keys will come. */
void pty_input_detach(struct pty_input *f);

#endif
