/* Writes a line's keys to its PTY, and acts at once on interrupt keys and BREAK. */
#ifndef CHIOD_PTY_PTY_INPUT_H
#define CHIOD_PTY_PTY_INPUT_H

#include "chiod/pty/ptypair.h"
#include "common/queue.h"

struct pty_input_user {
	/* Whether input may be written now. If not, pty_input_kick() must be called when it may. */
	bool (*may_write)(void *arg);
	/* As much of the input as the PTY would take has been written. */
	void (*written)(void *arg);
	/* The PTY's queues have been flushed. Output already read from it must be discarded too. */
	void (*flushed)(void *arg);
};

struct pty_input {
	struct ptypair *pty;
	struct queue *input;
	const struct pty_input_user *user;
	void *arg;
	struct event *writable, *soon;

	usec last_write;
	bool quoted; /* the last key was VLNEXT, so the next is not special */
};

void pty_input_start(struct pty_input *in, struct ptypair *pty, struct queue *input,
		     const struct pty_input_user *user, void *arg);
void pty_input_finish(struct pty_input *in);

/* Adds keys to the input. An interrupt key among them flushes all that came before it. */
void pty_input_keys(struct pty_input *in, const uint8_t *keys, size_t len);
/* Has the input written, and `written` called, later in this turn of the loop. */
void pty_input_kick(struct pty_input *in);
/* Discards the input, here and in the PTY. */
void pty_input_flush(struct pty_input *in);

/* If `key` is an interrupt key, acts on it ahead of all the input and returns true. */
bool pty_input_interrupt(struct pty_input *in, uint8_t key);
/* A PTY can't carry BREAK, so this does what IGNBRK and BRKINT would have the kernel do. */
void pty_input_break(struct pty_input *in);

#endif
