#include "common/loop.h"

#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "common/log.h"
#include "common/xalloc.h"

/*
 * Batch wake-ups when at least BUSY_COUNT descriptors were active in the last BUSY_WINDOW. One
 * busy line is therefore never delayed.
 */
#define BUSY_COUNT 32
#define BUSY_WINDOW (50 * MSEC)
#define BATCH_TIME (8 * MSEC) /* the least time between turns while batching */

static struct event_base *base;

static struct {
	uint8_t served[256]; /* indexed by descriptor, modulo the size */
	unsigned count;
	usec since;
	bool busy;
} activity;

struct event_base *loop_base(void)
{
	if (base == NULL) {
		struct event_config *config = xcheck(event_config_new());

		/* Without PRECISE_TIMER, a 1 ms timer takes 4 ms. */
		event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER |
						      EVENT_BASE_FLAG_NOLOCK |
						      EVENT_BASE_FLAG_IGNORE_ENV);
		event_config_require_features(config, EV_FEATURE_ET);
		base = xcheck(event_base_new_with_config(config));
		event_config_free(config);
	}
	return base;
}

void loop_finish(void)
{
	if (base != NULL)
		event_base_free(base);
	base = NULL;
}

void loop_note_active(int fd)
{
	uint8_t *served = &activity.served[(unsigned)fd % sizeof(activity.served)];

	activity.count += !*served;
	*served = true;
}

bool loop_turn(void)
{
	static usec began;
	usec now = loop_now();

	if (now - activity.since >= BUSY_WINDOW) {
		bool busy = activity.count * BUSY_WINDOW >= BUSY_COUNT * (now - activity.since);

		memset(&activity, 0, sizeof(activity));
		activity.since = now;
		activity.busy = busy;
	}
	if (activity.busy && now < began + BATCH_TIME) {
		nanosleep(&(struct timespec){.tv_nsec = (began + BATCH_TIME - now) * 1000}, NULL);
		now = began + BATCH_TIME;
	}
	began = now;
	return event_base_loop(loop_base(), EVLOOP_ONCE) == 0;
}

usec loop_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SEC + now.tv_nsec / 1000;
}

struct event *loop_watch(int fd, short what, event_callback_fn callback, void *arg)
{
	return xcheck(event_new(loop_base(), fd, (short)(what | EV_PERSIST), callback, arg));
}

void loop_enable(struct event *watch, bool on)
{
	if (!on)
		event_del(watch);
	else if (event_add(watch, NULL) < 0)
		log_errno("cannot watch a descriptor; see fs.epoll.max_user_watches");
}

struct event *loop_timer(event_callback_fn callback, void *arg)
{
	return xcheck(evtimer_new(loop_base(), callback, arg));
}

void loop_at(struct event *timer, usec when)
{
	usec now, wait;

	if (when == NEVER) {
		evtimer_del(timer);
		return;
	}
	/* libevent measures timeouts from the time it cached on waking, so refresh that first. */
	event_base_update_cache_time(loop_base());
	now = loop_now();
	wait = MAX(when - now, 0);
	evtimer_add(timer, (&(struct timeval){wait / SEC, wait % SEC}));
}

void loop_soon(struct event *timer)
{
	event_active(timer, EV_TIMEOUT, 0);
}

void loop_free(struct event **event)
{
	if (*event != NULL)
		event_free(*event);
	*event = NULL;
}
