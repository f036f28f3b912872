/* Runs a line's predictor: tells it the PTY's modes and whether the program waits for a key. */
#ifndef CHIOD_PTY_LOCAL_ECHO_H
#define CHIOD_PTY_LOCAL_ECHO_H

#include "chiod/line/line.h"
#include "chiod/pty/ptypair.h"
#include "common/echo/predictor.h"

struct local_echo {
	struct predictor predictor; /* the owner gives it the keys and the output */
	struct line *line;
	struct ptypair *pty;
	const struct queue *input; /* that has yet to be written to the PTY */
	struct event *probe, *patience;
	usec wait;
	bool was_awaited;
};

void local_echo_start(struct local_echo *p, struct line *line, struct ptypair *pty,
		      const struct queue *input);
/* Takes back local echo. */
void local_echo_finish(struct local_echo *p);

/* The PTY's modes or size, or the line's config, may have changed. */
void local_echo_follow(struct local_echo *p);
/* Keys or output have moved. Grants local echo now, or sees to it that it will be when it may. */
void local_echo_consider(struct local_echo *p);
/* The call has ended, and the next has a screen of its own. */
void local_echo_detach(struct local_echo *p);

#endif
