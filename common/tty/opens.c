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
#define COUNT_UNKNOWN (1u << 30) /* more than closes will bring to 0 */
#define DRAIN_TIME SEC           /* so that the ledger doesn't overflow */
#define LAG_TIME (20 * MSEC)     /* in case the bell has rung before the ledger was told */
#define READS_MAX 256 /* of the event queue at a time; it holds fewer than that by default */

struct opens {
	RB_ENTRY(opens) node;
	int watch, bell_watch;
	void (*callback)(void *arg);
	void *arg;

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
 * inotify merges an event with the one before if they are alike. The ledger watches
 * the folder too, which puts another between any two, so that opens can be counted.
 * That brings it every program's PTYs, so only the bell, which hasn't, wakes the loop.
 */
static int ledger = -1, bell = -1;
static struct event *readable, *tell, *drain;
static bool telling;

static void note(struct opens *o, uint32_t mask)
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

static void take(const struct inotify_event *event)
{
	struct opens key = {.watch = event->wd}, *o;

	if (event->mask & IN_Q_OVERFLOW) {
		/* With the count unknown, a close is never taken for the last. */
		RB_FOREACH(o, watches, &watches) {
			o->count = COUNT_UNKNOWN;
			o->own = 0;
			o->emptied = false;
			note(o, 0);
		}
	} else if ((o = RB_FIND(watches, &watches, &key)) != NULL) {
		note(o, event->mask);
	}
}

static void catch_up(void)
{
	_Alignas(struct inotify_event) char buf[4096];
	ssize_t len;

	for (int i = 0; i < READS_MAX && (len = read(ledger, buf, sizeof(buf))) > 0; i++) {
		for (char *p = buf; p < buf + len;) {
			const struct inotify_event *event = (const struct inotify_event *)p;

			take(event);
			p += sizeof(*event) + event->len;
		}
	}
	if (!TAILQ_EMPTY(&changed) && !telling)
		loop_soon(tell);
}

static void on_bell(evutil_socket_t fd, short what, void *arg)
{
	char buf[4096];

	if (read(bell, buf, sizeof(buf)) <= 0)
		return;
	catch_up();
	loop_at(drain, loop_now() + LAG_TIME);
}

static void on_drain(evutil_socket_t fd, short what, void *arg)
{
	catch_up();
	loop_at(drain, loop_now() + DRAIN_TIME);
}

/* News that comes meanwhile waits a turn, or a port opened without end would keep the loop. */
static void on_tell(evutil_socket_t fd, short what, void *arg)
{
	size_t count = 0;
	struct opens *o;

	TAILQ_FOREACH(o, &changed, entry)
		count++;
	telling = true;
	for (; count > 0 && (o = TAILQ_FIRST(&changed)) != NULL; count--) {
		TAILQ_REMOVE(&changed, o, entry);
		o->changed = false;
		o->callback(o->arg);
	}
	telling = false;
	if (!TAILQ_EMPTY(&changed))
		loop_at(tell, loop_now());
}

static void stop_if_unused(void)
{
	int error = errno;

	if (!RB_EMPTY(&watches))
		return;
	loop_free(&readable);
	loop_free(&tell);
	loop_free(&drain);
	close(ledger);
	close(bell);
	ledger = bell = -1;
	errno = error;
}

static bool start(void)
{
	ledger = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	bell = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
	if (ledger < 0 || bell < 0)
		return false;
	inotify_add_watch(ledger, "/dev/pts", EVENTS);
	readable = loop_watch(bell, EV_READ, on_bell, NULL);
	tell = loop_timer(on_tell, NULL);
	drain = loop_timer(on_drain, NULL);
	loop_enable(readable, true);
	loop_soon(drain);
	return true;
}

struct opens *opens_create(const char *slave, void (*callback)(void *arg), void *arg)
{
	struct opens *o;
	int watch = -1, bell_watch = -1;

	if ((ledger >= 0 || start()) && (bell_watch = inotify_add_watch(bell, slave, EVENTS)) >= 0)
		watch = inotify_add_watch(ledger, slave, EVENTS);
	if (watch < 0) {
		stop_if_unused();
		return NULL;
	}
	o = xcalloc(1, sizeof(*o));
	o->watch = watch;
	o->bell_watch = bell_watch;
	o->callback = callback;
	o->arg = arg;
	RB_INSERT(watches, &watches, o);
	return o;
}

void opens_destroy(struct opens *o)
{
	if (o == NULL)
		return;
	inotify_rm_watch(ledger, o->watch);
	inotify_rm_watch(bell, o->bell_watch);
	RB_REMOVE(watches, &watches, o);
	if (o->changed)
		TAILQ_REMOVE(&changed, o, entry);
	free(o);
	stop_if_unused();
}

void opens_own(struct opens *o)
{
	o->own++;
}

struct opens_news opens_news(struct opens *o)
{
	struct opens_news news;

	catch_up();
	news = (struct opens_news){o->opened, o->reopened, o->count == 0};
	o->opened = o->reopened = false;
	return news;
}

bool opens_reopened(struct opens *o)
{
	catch_up();
	return o->reopened;
}

void opens_correct(struct opens *o, bool closed)
{
	if (closed)
		o->count = 0;
	o->emptied = false;
}
