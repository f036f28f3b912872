/* The daemon's one event loop, its clock and its timers. */
#ifndef COMMON_LOOP_H
#define COMMON_LOOP_H

#include <stdbool.h>

#include <event2/event.h>

#include "common/usec.h"

/* Made on first use, and freed by loop_finish(). */
struct event_base *loop_base(void);
void loop_finish(void);

/*
 * Waits for events, and runs those that come. Returns false if the loop has failed.
 * While dozens of descriptors are each doing a little, it first lets their events
 * gather for a few milliseconds, since waking costs more than all the rest.
 */
bool loop_turn(void);
/* A port, a PTY or a client has been served. */
void loop_count(int fd);

usec loop_now(void);

/* An event that stays set, once added, for EV_READ, EV_WRITE or EV_SIGNAL. */
struct event *loop_watch(int fd, short what, event_callback_fn callback, void *arg);
/* Adds or deletes it. Asking for the state that it is in costs no system call. */
void loop_enable(struct event *watch, bool on);

struct event *loop_timer(event_callback_fn callback, void *arg);
/* Sets a timer for a time on loop_now()'s clock; NEVER clears it. Either undoes loop_soon(). */
void loop_at(struct event *timer, usec when);
/* Runs a timer's callback once the events that are now ready have had their turn. */
void loop_soon(struct event *timer);

/* Frees any of the above, if it isn't NULL, and clears the pointer. */
void loop_free(struct event **event);

#endif
