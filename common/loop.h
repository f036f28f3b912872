/* The daemon's one event loop, its clock and its timers. */
#ifndef COMMON_LOOP_H
#define COMMON_LOOP_H

#include <stdbool.h>
#include <unistd.h>

#include <event2/event.h>

#include "common/usec.h"

/* The event base is created on first use, and freed by loop_finish(). */
struct event_base *loop_base(void);
void loop_finish(void);

/*
 * Waits for events and runs their callbacks, once. Returns false if the loop has failed. When
 * dozens of descriptors are active, it first sleeps a few milliseconds so that their events are
 * handled in one batch, since each wake-up costs more than the work that it does.
 */
bool loop_turn(void);
/* Call this on serving a port, a PTY or a client, so that loop_turn() knows how many are active. */
void loop_note_active(int fd);

usec loop_now(void);

/* Creates a persistent event for EV_READ, EV_WRITE or EV_SIGNAL. It starts disabled. */
struct event *loop_watch(int fd, short what, event_callback_fn callback, void *arg);
/* Enables or disables a watch. It makes no system call if nothing changes. */
void loop_enable(struct event *watch, bool on);

struct event *loop_timer(event_callback_fn callback, void *arg);
/*
 * Sets a timer for a time on loop_now()'s clock, or clears it if `when` is NEVER. This also
 * cancels a loop_soon().
 */
void loop_at(struct event *timer, usec when);
/* Runs a timer's callback once the events that are now ready have had their turn. */
void loop_soon(struct event *timer);

/* Frees a watch or a timer, unless it is NULL, and sets the pointer to NULL. */
void loop_free(struct event **event);

/* The same for a watch, but it closes the descriptor too. */
static inline void loop_close(struct event **watch)
{
	int fd = *watch != NULL ? event_get_fd(*watch) : -1;

	loop_free(watch);
	if (fd >= 0)
		close(fd);
}

#endif
