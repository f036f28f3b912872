/*
 * Watches the speed that programs set on a PTY, and works out where a change belongs among their
 * output. The master shows no order between the two. When both are new, a program has either
 * written a command and changed speed, or changed speed and written, and that must not be mixed up.
 */
#ifndef CHIOD_PTY_SPEED_WATCH_H
#define CHIOD_PTY_SPEED_WATCH_H

#include <stdbool.h>

struct speed_watch;

struct speed_change {
	bool changed;
	bool after_output; /* the output that has just been read, or is unread, came first */
	unsigned baud;     /* 0 asks for a hang-up */
};

/*
 * `wake` is called when speed_watch_check() should be. If it is NULL the watch needs no
 * descriptors, but the caller must notice changes of mode itself, and `after_output` is
 * meaningless.
 */
struct speed_watch *speed_watch_create(int master, void (*wake)(void *arg), void *arg);
void speed_watch_destroy(struct speed_watch *watch);

/*
 * Call this just after each read of the master, before using the data, and when the modes change.
 * `slave` is the caller's present descriptor of the slave.
 */
struct speed_change speed_watch_check(struct speed_watch *watch, int slave);
/* The caller has emptied the master since the last check. */
void speed_watch_forget_output(struct speed_watch *watch);
/*
 * Sets the PTY's speed, without reporting that as a change, unless a program has just set it.
 * Returns whether it changed the speed.
 */
bool speed_watch_set(struct speed_watch *watch, unsigned baud);

#endif
