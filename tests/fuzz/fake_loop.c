#include "tests/fuzz/fake_loop.h"

#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <time.h>

#include <bsd/sys/queue.h>

#include "common/xalloc.h"
#include "tests/fuzz/fuzz.h"

#define WATCHES_MAX 256
#define ROUNDS_MAX 100000 /* with no time passing */
#define STEPS 20

/* libevent's own is opaque to the daemons. */
struct event {
	TAILQ_ENTRY(event) entry;
	struct events *list; /* that it is on, or NULL */
	int fd;
	short what;
	int edges; /* for EV_ET, an epoll descriptor that watches `fd`; otherwise -1 */
	usec when;
	event_callback_fn callback;
	void *arg;
};

TAILQ_HEAD(events, event);

static struct events watches = TAILQ_HEAD_INITIALIZER(watches);
static struct events timers = TAILQ_HEAD_INITIALIZER(timers);
static struct events ready = TAILQ_HEAD_INITIALIZER(ready);
static size_t count;
static usec now = SEC;

int __wrap_event_pending(const struct event *event, short what, struct timeval *when);
int __wrap_clock_gettime(clockid_t clock, struct timespec *time);

int __wrap_event_pending(const struct event *event, short what, struct timeval *when)
{
	return event->list != NULL;
}

/* For the log's rate limit. */
int __wrap_clock_gettime(clockid_t clock, struct timespec *time)
{
	*time = (struct timespec){now / SEC, now % SEC * 1000};
	return 0;
}

usec loop_now(void)
{
	return now;
}

void loop_note_active(int fd)
{
}

static void move(struct event *event, struct events *list)
{
	if (event->list == list)
		return;
	if (event->list != NULL)
		TAILQ_REMOVE(event->list, event, entry);
	if (list != NULL)
		TAILQ_INSERT_TAIL(list, event, entry);
	event->list = list;
}

struct event *loop_watch(int fd, short what, event_callback_fn callback, void *arg)
{
	struct event *event = xmalloc(sizeof(*event));

	*event = (struct event){.fd = fd,
				.what = what,
				.edges = -1,
				.when = NEVER,
				.callback = callback,
				.arg = arg};
	if (what & EV_ET) {
		struct epoll_event wanted = {.events = EPOLLET |
						       (what & EV_READ ? EPOLLIN : EPOLLOUT)};

		event->edges = epoll_create1(EPOLL_CLOEXEC);
		require(epoll_ctl(event->edges, EPOLL_CTL_ADD, fd, &wanted) == 0);
	}
	count++;
	return event;
}

void loop_enable(struct event *watch, bool on)
{
	if (on != (watch->list != NULL))
		move(watch, on ? &watches : NULL);
}

struct event *loop_timer(event_callback_fn callback, void *arg)
{
	return loop_watch(-1, EV_TIMEOUT, callback, arg);
}

void loop_at(struct event *timer, usec when)
{
	timer->when = when;
	move(timer, when == NEVER ? NULL : &timers);
}

void loop_soon(struct event *timer)
{
	move(timer, &ready);
}

void loop_free(struct event **event)
{
	if (*event == NULL)
		return;
	move(*event, NULL);
	if ((*event)->edges >= 0)
		close((*event)->edges);
	free(*event);
	*event = NULL;
	count--;
}

static bool is_ready(const struct event *watch, short revents)
{
	return revents != 0 &&
	       (watch->edges < 0 || epoll_wait(watch->edges, &(struct epoll_event){0}, 1, 0) == 1);
}

static void find_ready(void)
{
	struct pollfd fds[WATCHES_MAX];
	struct event *event, *next;
	nfds_t n = 0;

	TAILQ_FOREACH(event, &watches, entry) {
		require(n < NELEM(fds));
		fds[n++] = (struct pollfd){event->fd, event->what & EV_READ ? POLLIN : POLLOUT, 0};
	}
	if (n > 0 && poll(fds, n, 0) > 0) {
		n = 0;
		TAILQ_FOREACH_SAFE(event, &watches, entry, next)
			if (is_ready(event, fds[n++].revents))
				move(event, &ready);
	}
	TAILQ_FOREACH_SAFE(event, &timers, entry, next)
		if (event->when <= now)
			move(event, &ready);
}

void fake_loop_settle(void)
{
	struct event *event;
	size_t rounds = 0;

	for (find_ready(); !TAILQ_EMPTY(&ready); find_ready()) {
		while ((event = TAILQ_FIRST(&ready)) != NULL) {
			require(++rounds < ROUNDS_MAX);
			move(event, event->fd >= 0 ? &watches : NULL);
			event->callback(event->fd, event->what, event->arg);
		}
	}
}

void fake_loop_run(usec duration)
{
	usec until = now + duration;

	for (fake_loop_settle(); now < until; fake_loop_settle()) {
		struct event *timer;
		usec next = until;

		TAILQ_FOREACH(timer, &timers, entry)
			next = MIN(next, timer->when);
		now = MIN(MAX(next, now + duration / STEPS), until);
	}
}

/* The pause is for the log's rate limit to forget. */
void fake_loop_finish(void)
{
	require(count == 0);
	now = (now / SEC + 60) * SEC;
}
