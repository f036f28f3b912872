#include "common/loop.h"

#include <string.h>
#include <sys/param.h>
#include <time.h>

#include "common/log.h"
#include "common/xalloc.h"

/* A crowd is so many descriptors served within so long. One busy line never makes one. */
#define CROWD 32
#define CROWD_TIME (50 * MSEC)
#define CROWDED_TURN (8 * MSEC) /* from the start of one turn to the next, in a crowd */

static struct event_base *base;

static struct {
	uint8_t served[256]; /* by descriptor, modulo that */
	unsigned count;
	usec since;
	bool present;
} crowd;

struct event_base *loop_base(void)
{
	if (base == NULL) {
		struct event_config *config = xcheck(event_config_new());

		/* Without the precise timer, one of 1 ms takes 4. */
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

void loop_count(int fd)
{
	uint8_t *served = &crowd.served[(unsigned)fd % sizeof(crowd.served)];

	crowd.count += !*served;
	*served = true;
}

bool loop_turn(void)
{
	static usec began;
	usec now = loop_now();

	if (now - crowd.since >= CROWD_TIME) {
		bool present = crowd.count * CROWD_TIME >= CROWD * (now - crowd.since);

		memset(&crowd, 0, sizeof(crowd));
		crowd.since = now;
		crowd.present = present;
	}
	if (crowd.present && now < began + CROWDED_TURN) {
		nanosleep(&(struct timespec){.tv_nsec = (began + CROWDED_TURN - now) * 1000}, NULL);
		now = began + CROWDED_TURN;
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
	/* libevent counts from the time at which it last woke, unless told that time has passed. */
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
