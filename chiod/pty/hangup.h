/* Hangs up a program's terminal, once the program has read what its caller typed. */
#ifndef CHIOD_PTY_HANGUP_H
#define CHIOD_PTY_HANGUP_H

#include "chiod/pty/ptypair.h"
#include "common/queue.h"

/*
 * Takes the PTY and the input, some of which was last written to it at `last_fed`.
 * A program that stops reading is not waited for long.
 */
void hangup_begin(struct ptypair *pty, struct queue *input, usec last_fed);
/* Hangs up all of them now. */
void hangup_finish(void);

#endif
