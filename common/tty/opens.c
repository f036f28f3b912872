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
#define DRAIN_TIME SEC           /* how often count_fd is read, so that it seldom overflows */
/* Read count_fd again this long after a wake-up, in case its event was queued after wake_fd's. */
#define LAG_TIME (20 * MSEC)
/* An open that the master has shown, but inotify has not within this time, was merged. */
#define REPORT_TIME SEC
/* The most reads of an instance at a time, which is enough to empty a queue of the default size. */
#define READS_MAX 256

struct tally {
	unsigned count; /* opens that are outstanding */
	unsigned own;   /* opens of ours that are yet to be seen */
	bool emptied, opened, reopened;
};

struct opens {
	RB_ENTRY(opens) node, wake_node;
	int watch, wake_watch;
	void (*callback)(void *arg);
	void *arg;

	struct tally tally;
	/* What `tally` would be after reading number `reading`, going by wake_fd's events. */
	struct tally rough;
	unsigned long reading;
	usec report_due; /* when inotify should have reported an open that is in no tally, or 0 */

	bool changed;
	TAILQ_ENTRY(opens) entry;
};

static int compare(const struct opens *a, const struct opens *b)
{
	return a->watch - b->watch;
}

static int compare_wake(const struct opens *a, const struct opens *b)
{
	return a->wake_watch - b->wake_watch;
}

RB_HEAD(watches, opens);
RB_GENERATE_INTERNAL(watches, opens, node, compare, __attribute__((unused)) static)
RB_HEAD(wake_watches, opens);
RB_GENERATE_INTERNAL(wake_watches, opens, wake_node, compare_wake, __attribute__((unused)) static)

static struct watches watches;
static struct wake_watches wake_watches;
static TAILQ_HEAD(, opens) changed = TAILQ_HEAD_INITIALIZER(changed);

/*
 * There are two inotify instances. inotify merges identical consecutive events, which would make
 * opens impossible to count. So count_fd watches /dev/pts as well as each slave, which puts a
 * directory event between any two. But that also brings it events for every other program's PTYs,
 * which should not wake the loop. So the loop waits on wake_fd, which watches only our slaves.
 * Two opens that overlap, such as a caller's and our own, can be merged even so.
 *
 * Those other programs can overflow count_fd. The two are always read together, so that wake_fd's
 * events can then stand in for the lost ones, though some may have been merged.
 */
static int count_fd = -1, wake_fd = -1;
static struct event *readable, *notify, *drain;
static bool notifying;
static unsigned long reading; /* how often the two have been read */
static bool overflowed;       /* count_fd lost events before this reading */

static void record_event(struct tally *t, uint32_t mask)
{
	if (mask & IN_OPEN) {
		t->count++;
		if (t->own > 0) {
			t->own--;
		} else {
			t->opened = true;
			t->reopened |= t->emptied;
		}
		t->emptied = false;
	} else if (mask & IN_CLOSE) {
		/* The count is 0 already if this one's open was merged with another. */
		if (t->count > 0)
			t->count--;
		t->emptied = t->count == 0;
	}
}

static void note_changed(struct opens *o)
{
	if (!o->changed)
		TAILQ_INSERT_TAIL(&changed, o, entry);
	o->changed = true;
}

/* Call this before recording an event. Both tallies start each reading alike. */
static void join_reading(struct opens *o)
{
	if (o->report_due != 0 && loop_now() >= o->report_due)
		o->tally.count++;
	o->report_due = 0;
	if (o->reading != reading)
		o->rough = o->tally;
	o->reading = reading;
}

static void handle_count_event(const struct inotify_event *event)
{
	struct opens key = {.watch = event->wd}, *o = RB_FIND(watches, &watches, &key);

	if (event->mask & IN_Q_OVERFLOW) {
		overflowed = true;
	} else if (o != NULL) {
		join_reading(o);
		record_event(&o->tally, event->mask);
		note_changed(o);
	}
}

static void handle_wake_event(const struct inotify_event *event)
{
	struct opens key = {.wake_watch = event->wd}, *o;

	if (event->mask & IN_Q_OVERFLOW) {
		/* Both have lost events. Make sure that no close is mistaken for the last. */
		RB_FOREACH(o, watches, &watches) {
			o->tally.count = COUNT_UNKNOWN;
			o->tally.own = 0;
			o->tally.emptied = false;
			o->rough = o->tally;
			note_changed(o);
		}
	} else if (overflowed && (o = RB_FIND(wake_watches, &wake_watches, &key)) != NULL) {
		join_reading(o);
		record_event(&o->rough, event->mask);
		o->tally = o->rough;
		note_changed(o);
	}
}

/* Returns whether there were any events. */
static bool read_instance(int fd, void (*handle)(const struct inotify_event *event))
{
	_Alignas(struct inotify_event) char buf[4096];
	ssize_t len;
	int reads;

	for (reads = 0; reads < READS_MAX && (len = read(fd, buf, sizeof(buf))) > 0; reads++) {
		for (char *p = buf; p < buf + len;) {
			const struct inotify_event *event = (const struct inotify_event *)p;

			handle(event);
			p += sizeof(*event) + event->len;
		}
	}
	return reads > 0;
}

/* Unless the loop was `woken` by wake_fd, that has nothing to add if count_fd is empty. */
static void read_events(bool woken)
{
	reading++;
	overflowed = false;
	if ((read_instance(count_fd, handle_count_event) || woken) &&
	    read_instance(wake_fd, handle_wake_event))
		loop_at(drain, loop_now() + LAG_TIME);
	if (!TAILQ_EMPTY(&changed) && !notifying)
		loop_soon(notify);
}

static void on_wake(evutil_socket_t fd, short what, void *arg)
{
	read_events(true);
}

static void on_drain(evutil_socket_t fd, short what, void *arg)
{
	loop_at(drain, loop_now() + DRAIN_TIME);
	read_events(false);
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
	RB_INSERT(wake_watches, &wake_watches, o);
	return o;
}

void opens_destroy(struct opens *o)
{
	if (o == NULL)
		return;
	inotify_rm_watch(count_fd, o->watch);
	inotify_rm_watch(wake_fd, o->wake_watch);
	RB_REMOVE(watches, &watches, o);
	RB_REMOVE(wake_watches, &wake_watches, o);
	if (o->changed)
		TAILQ_REMOVE(&changed, o, entry);
	free(o);
	stop_if_unused();
}

void opens_ignore_own(struct opens *o)
{
	o->tally.own++;
}

struct opens_changes opens_peek_changes(struct opens *o)
{
	read_events(false);
	return (struct opens_changes){o->tally.opened, o->tally.reopened, o->tally.count == 0};
}

struct opens_changes opens_take_changes(struct opens *o)
{
	struct opens_changes changes = opens_peek_changes(o);

	o->tally.opened = o->tally.reopened = false;
	return changes;
}

void opens_correct(struct opens *o, bool closed)
{
	if (closed)
		o->tally.count = 0;
	o->tally.emptied = false;
	o->report_due = !closed && o->tally.count == 0 ? loop_now() + REPORT_TIME : 0;
}
