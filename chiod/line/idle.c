#include "chiod/line/idle.h"

#include <stddef.h>

static usec deadline(const struct idle *idle)
{
	return idle->limit == 0 ? NEVER : idle->since + idle->limit * SEC;
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct idle *idle = arg;

	if (deadline(idle) <= loop_now()) {
		idle_restart(idle);
		idle->expired(idle->arg, idle->limit);
	}
	loop_at(idle->timer, deadline(idle));
}

void idle_set_limit(struct idle *idle, unsigned seconds)
{
	if (seconds == idle->limit)
		return;
	if (idle->timer == NULL)
		idle->timer = loop_timer(on_timer, idle);
	idle->limit = seconds;
	idle_restart(idle);
	loop_at(idle->timer, deadline(idle));
}

void idle_restart(struct idle *idle)
{
	if (idle->limit != 0)
		idle->since = loop_now();
}

void idle_finish(struct idle *idle)
{
	loop_free(&idle->timer);
}
