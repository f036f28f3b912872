#include "chiod/pty/speed_watch.h"

#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "common/loop.h"
#include "common/tty/termbits.h"
#include "common/tty/tty.h"
#include "common/xalloc.h"

/*
 * epoll reports its watches in the order in which they first fired, and that gives the order of a
 * write and a tcsetattr(). A write wakes only the slave's waiters for EPOLLOUT. tcsetattr() wakes
 * them all, the newest first. So a watch for EPOLLWRNORM, added last, comes first only if a
 * tcsetattr() did.
 */
enum event_kind {
	WRITE_OR_MODES,
	MODES,
	EVENT_KINDS,
	NO_EVENT
};

struct speed_watch {
	int master;
	unsigned baud;
	void (*wake)(void *arg);
	void *arg;

	int slave;               /* the caller's descriptor, of which `copies` are duplicates */
	int copies[EVENT_KINDS]; /* epoll needs one for each watch */
	int epoll;
	struct event *readable;
	bool unread; /* at the last check, the master had output */
};

static unsigned read_baud(const struct speed_watch *w)
{
	struct termios2 modes;

	return ioctl(w->master, TCGETS2, &modes) == 0 ? modes.c_ospeed : w->baud;
}

/* Returns the first event since the last call, and forgets the others. */
static enum event_kind first_event(const struct speed_watch *w)
{
	struct epoll_event events[EVENT_KINDS];

	return epoll_wait(w->epoll, events, EVENT_KINDS, 0) > 0 ? events[0].data.u32 : NO_EVENT;
}

static void stop_watching(struct speed_watch *w)
{
	if (w->readable == NULL)
		return;
	loop_free(&w->readable);
	close(w->epoll);
	for (int kind = 0; kind < EVENT_KINDS; kind++)
		if (w->copies[kind] >= 0)
			close(w->copies[kind]);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct speed_watch *w = arg;

	w->wake(w->arg);
}

/* If descriptors have run out, changes are still seen, but not their order. */
static void start_watching(struct speed_watch *w, int slave)
{
	static const uint32_t masks[] = {[WRITE_OR_MODES] = EPOLLOUT, [MODES] = EPOLLWRNORM};

	w->slave = slave;
	w->epoll = epoll_create1(EPOLL_CLOEXEC);
	if (w->epoll < 0)
		return;
	for (int kind = 0; kind < EVENT_KINDS; kind++) {
		w->copies[kind] = fcntl(slave, F_DUPFD_CLOEXEC, 0);
		epoll_ctl(w->epoll, EPOLL_CTL_ADD, w->copies[kind],
			  &(struct epoll_event){masks[kind] | EPOLLET, {.u32 = kind}});
	}
	first_event(w);
	w->readable = loop_watch(w->epoll, EV_READ | EV_ET, on_readable, w);
	loop_enable(w->readable, true);
}

struct speed_change speed_watch_check(struct speed_watch *w, int slave)
{
	enum event_kind first = NO_EVENT;
	struct speed_change change;
	bool was_unread = w->unread;

	/* The caller opens the slave again after a program has called vhangup(). */
	if (w->wake != NULL && slave != w->slave) {
		stop_watching(w);
		start_watching(w, slave);
	}
	/* In this order, output that is found unread came before any change yet to be seen. */
	if (w->readable != NULL) {
		first = first_event(w);
		w->unread = poll(&(struct pollfd){.fd = w->master, .events = POLLIN}, 1, 0) == 1;
	}
	change.baud = read_baud(w);
	change.changed = change.baud != w->baud;
	w->baud = change.baud;
	if (change.changed && first == NO_EVENT && w->readable != NULL)
		first = first_event(w);
	change.after_output = was_unread || first != MODES;
	return change;
}

void speed_watch_forget_output(struct speed_watch *w)
{
	w->unread = false;
	if (w->readable != NULL)
		first_event(w); /* reading the master wakes the slave's writers too */
}

bool speed_watch_set(struct speed_watch *w, unsigned baud)
{
	if (baud == w->baud || read_baud(w) != w->baud || tty_set_speed(w->master, baud) < 0)
		return false;
	w->baud = baud;
	return true;
}

struct speed_watch *speed_watch_create(int master, void (*wake)(void *arg), void *arg)
{
	struct speed_watch *w = xmalloc(sizeof(*w));

	*w = (struct speed_watch){.master = master, .wake = wake, .arg = arg, .slave = -1};
	w->baud = read_baud(w);
	return w;
}

void speed_watch_destroy(struct speed_watch *w)
{
	if (w != NULL)
		stop_watching(w);
	free(w);
}
