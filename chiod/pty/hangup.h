/* Hangs up a program's terminal, once the program has read what was typed in the call. */
#ifndef CHIOD_PTY_HANGUP_H
#define CHIOD_PTY_HANGUP_H

#include "chiod/pty/ptypair.h"
#include "common/queue.h"

/*
 * Takes over the PTY and the contents of `input`, and closes the PTY when the program has read
 * them or has stopped reading. `last_write` is when input was last written to the PTY.
 */
void hangup_begin(struct ptypair *pty, struct queue *input, usec last_write);
/* Closes every such PTY now, when chiod exits. */
void hangup_finish(void);

#endif
