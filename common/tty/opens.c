#include "common/tty/opens.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <unistd.h>

#include <bsd/sys/queue.h>
#include <bsd/sys/tree.h>

#include "common/loop.h"
#include "common/xalloc.h"

#define EVENTS (IN_OPEN | IN_CLOSE)
#define COUNT_UNKNOWN (1u << 30) /* so large that closes never bring it to 0 */
#define DRAIN_TIME SEC           /* how often count_fd is read, so that it doesn't overflow */
/* Read count_fd again this long after a wake-up, in case its event was queued after wake_fd's. */
#define LAG_TIME (20 * MSEC)
/* The most reads of count_fd at a time, which is enough to empty a queue of the default size. */
#define READS_MAX 256

struct opens {
	RB_ENTRY(opens) node;
	int watch, wake_watch;
	void (*callback)(void *arg);
	void *arg;

	/*
	 * `count` is how many opens are outstanding. `own` is how many of ours are yet to be seen.
	 */
	unsigned count, own;
	bool emptied, opened, reopened;
	bool changed;
	TAILQ_ENTRY(opens) entry;
};

static int compare(const struct opens *a, const struct opens *b)
{
	return a->watch - b->watch;
}

RB_HEAD(watches, opens);
RB_GENERATE_INTERNAL(watches, opens, node, compare, __attribute__((unused)) static)

static struct watches watches;
static TAILQ_HEAD(, opens) changed = TAILQ_HEAD_INITIALIZER(changed);

/*
 * There are two inotify instances. inotify merges identical consecutive events, which would make
 * opens impossible to count. So count_fd watches /dev/pts as well as each slave, which puts a
 * directory event between any two. But that also brings it events for every other program's PTYs,
 * which should not wake the loop. So the loop waits on wake_fd, which watches only our slaves.
 */
static int count_fd = -1, wake_fd = -1;
static struct event *readable, *notify, *drain;
static bool notifying;

static void record_event(struct opens *o, uint32_t mask)
{
	if (mask & IN_OPEN) {
		o->count++;
		if (o->own > 0) {
			o->own--;
		} else {
			o->opened = true;
			o->reopened |= o->emptied;
		}
		o->emptied = false;
	} else if (mask & IN_CLOSE && o->count > 0) {
		o->emptied = --o->count == 0;
	}
	if (!o->changed)
		TAILQ_INSERT_TAIL(&changed, o, entry);
	o->changed = true;
}

static void handle_event(const struct inotify_event *event)
{
	struct opens key = {.watch = event->wd}, *o;

	if (event->mask & IN_Q_OVERFLOW) {
		/* Events were lost. Make sure that no close is mistaken for the last. */
		RB_FOREACH(o, watches, &watches) {
			o->count = COUNT_UNKNOWN;
			o->own = 0;
			o->emptied = false;
			record_event(o, 0);
		}
	} else if ((o = RB_FIND(watches, &watches, &key)) != NULL) {
		record_event(o, event->mask);
	}
}

static void read_events(void)
{
	_Alignas(struct inotify_event) char buf[4096];
	ssize_t len;

	for (int i = 0; i < READS_MAX && (len = read(count_fd, buf, sizeof(buf))) > 0; i++) {
		for (char *p = buf; p < buf + len;) {
			const struct inotify_event *event = (const struct inotify_event *)p;

			handle_event(event);
			p += sizeof(*event) + event->len;
		}
	}
	if (!TAILQ_EMPTY(&changed) && !notifying)
		loop_soon(notify);
}

static void on_wake(evutil_socket_t fd, short what, void *arg)
{
	char buf[4096];

	if (read(wake_fd, buf, sizeof(buf)) <= 0)
		return;
	read_events();
	loop_at(drain, loop_now() + LAG_TIME);
}

static void on_drain(evutil_socket_t fd, short what, void *arg)
{
	read_events();
	loop_at(drain, loop_now() + DRAIN_TIME);
}

/*
 * Runs the callbacks. Changes that arrive meanwhile wait for the loop's next turn, or a port that
 * is opened over and over could starve everything else.
 */
static void on_notify(evutil_socket_t fd, short what, void *arg)
{
	size_t count = 0;
	struct opens *o;

	TAILQ_FOREACH(o, &changed, entry)
		count++;
	notifying = true;
	for (; count > 0 && (o = TAILQ_FIRST(&changed)) != NULL; count--) {
		TAILQ_REMOVE(&changed, o, entry);
		o->changed = false;
		o->callback(o->arg);
	}
	notifying = false;
	if (!TAILQ_EMPTY(&changed))
		loop_at(notify, loop_now());
}

static void stop_if_unused(void)
{
	int error = errno;

	if (!RB_EMPTY(&watches))
		return;
	loop_free(&readable);
	loop_free(&notify);
	loop_free(&drain);
	close(count_fd);
	close(wake_fd);
	count_fd = wake_fd = -1;
	errno = error;
}

static bool start(void)
{
	count_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	wake_fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (count_fd < 0 || wake_fd < 0)
		return false;
	inotify_add_watch(count_fd, "/dev/pts", EVENTS);
	readable = loop_watch(wake_fd, EV_READ, on_wake, NULL);
	notify = loop_timer(on_notify, NULL);
	drain = loop_timer(on_drain, NULL);
	loop_enable(readable, true);
	loop_soon(drain);
	return true;
}

struct opens *opens_create(const char *slave, void (*callback)(void *arg), void *arg)
{
	struct opens *o;
	int watch = -1, wake_watch = -1;

	if ((count_fd >= 0 || start()) &&
	    (wake_watch = inotify_add_watch(wake_fd, slave, EVENTS)) >= 0)
		watch = inotify_add_watch(count_fd, slave, EVENTS);
	if (watch < 0) {
		stop_if_unused();
		return NULL;
	}
	o = xcalloc(1, sizeof(*o));
	o->watch = watch;
	o->wake_watch = wake_watch;
	o->callback = callback;
	o->arg = arg;
	RB_INSERT(watches, &watches, o);
	return o;
}

void opens_destroy(struct opens *o)
{
	if (o == NULL)
		return;
	inotify_rm_watch(count_fd, o->watch);
	inotify_rm_watch(wake_fd, o->wake_watch);
	RB_REMOVE(watches, &watches, o);
	if (o->changed)
		TAILQ_REMOVE(&changed, o, entry);
	free(o);
	stop_if_unused();
}

void opens_ignore_own(struct opens *o)
{
	o->own++;
}

struct opens_changes opens_peek_changes(struct opens *o)
{
	read_events();
	return (struct opens_changes){o->opened, o->reopened, o->count == 0};
}

struct opens_changes opens_take_changes(struct opens *o)
{
	struct opens_changes changes = opens_peek_changes(o);

	o->opened = o->reopened = false;
	return changes;
}

void opens_correct(struct opens *o, bool closed)
{
	if (closed)
		o->count = 0;
	o->emptied = false;
}
