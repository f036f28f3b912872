#include "tests/fuzz/fake_lookup.h"

#include <stdlib.h>

#include <bsd/string.h>

#include "common/link/tcp/lookup.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define LOOKUP_TIME SEC

struct lookup {
	struct event *timer;
	lookup_fn *done;
	void *arg;
};

char fake_lookup_last[512];

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct lookup *lookup = arg;

	lookup->done(lookup->arg, &(struct lookup_result){.why = "there is no network"});
	lookup_cancel(lookup);
}

struct lookup *lookup_start(const char *address, lookup_fn *done, void *arg)
{
	struct lookup *lookup = xmalloc(sizeof(*lookup));

	*lookup = (struct lookup){loop_timer(on_timer, lookup), done, arg};
	loop_at(lookup->timer, loop_now() + LOOKUP_TIME);
	strlcpy(fake_lookup_last, address, sizeof(fake_lookup_last));
	return lookup;
}

void lookup_cancel(struct lookup *lookup)
{
	loop_free(&lookup->timer);
	free(lookup);
}
