/* The timer behind a line's `idle` option, which hangs up a call that is not being used. */
#ifndef CHIOD_LINE_IDLE_H
#define CHIOD_LINE_IDLE_H

#include "common/loop.h"

/* To initialise one, zero it and set `expired` and `arg`. */
struct idle {
	void (*expired)(void *arg, unsigned seconds);
	void *arg;
	unsigned limit;      /* seconds; 0 while the timer is off */
	usec since;          /* when the present quiet time began */
	struct event *timer; /* NULL until there is a limit */
};

/* Sets the limit, or turns the timer off if it is 0. A new limit counts from now. */
void idle_set_limit(struct idle *idle, unsigned seconds);
/* Records activity. It is cheap enough to call for every read and write. */
void idle_restart(struct idle *idle);
void idle_finish(struct idle *idle);

#endif
