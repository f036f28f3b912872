#include "chiod/socket/connection.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/loop.h"
#include "common/xalloc.h"

#define REPLIES_FULL (256u << 10) /* no request is served while this many bytes are unsent */
#define TURN_REQUESTS 128 /* requests served before other clients and the links get a turn */
#define READ_SIZE 65536
/* connection_reap() takes at most this many turns, which is enough to empty a socket. */
#define REAP_TURNS 1024
/* A blocked connection isn't read, so it is polled this often to see whether it has closed. */
#define BLOCKED_POLL (250 * MSEC)

struct connection {
	int fd;
	const struct connection_user *user;
	void *arg;
	struct event *readable, *writable, *timer;
	struct queue in, out;
	size_t event_bytes; /* an upper bound on the bytes of events in `out` */
	bool blocked;
	bool read_closed;  /* the client will send no more */
	bool write_closed; /* the client will read no more */
	bool dropped;
};

static bool hung_up(const struct connection *c)
{
	struct pollfd pfd = {.fd = c->fd};

	return poll(&pfd, 1, 0) == 1 && pfd.revents & (POLLHUP | POLLERR);
}

static void receive(struct connection *c)
{
	uint8_t buf[READ_SIZE];
	ssize_t len = read(c->fd, buf, sizeof(buf));

	if (len > 0)
		queue_put(&c->in, buf, len);
	else if (len == 0 || (errno != EAGAIN && errno != EINTR))
		c->read_closed = true;
}

static void transmit(struct connection *c)
{
	while (c->out.len > 0 && !c->write_closed && queue_write(&c->out, c->fd, c->out.len) > 0)
		continue;
	if (c->out.len > 0 && errno != EAGAIN && errno != EINTR)
		c->write_closed = true;
	if (c->write_closed)
		queue_clear(&c->out);
	c->event_bytes = MIN(c->event_bytes, c->out.len);
}

static bool may_serve(const struct connection *c)
{
	return !c->blocked && !c->dropped && c->out.len < REPLIES_FULL;
}

/* Serves up to TURN_REQUESTS requests. Returns true if no complete request is left. */
static bool serve(struct connection *c)
{
	bool more = true;

	for (int i = 0; i < TURN_REQUESTS && more && may_serve(c); i++)
		more = c->user->serve(c->arg, &c->in, &c->out);
	transmit(c);
	return !more && !c->blocked;
}

static void run(evutil_socket_t fd, short what, void *arg)
{
	struct connection *c = arg;
	bool needs_input;

	loop_note_active(c->fd);
	if (what & EV_READ)
		receive(c);
	needs_input = serve(c);
	if (c->dropped || (needs_input && c->read_closed && c->out.len == 0) ||
	    (c->blocked && hung_up(c))) {
		c->user->closed(c->arg);
		return;
	}
	loop_enable(c->readable, needs_input && !c->read_closed);
	loop_enable(c->writable, c->out.len > 0);
	if (c->blocked)
		loop_at(c->timer, loop_now() + BLOCKED_POLL);
	else if (!needs_input && may_serve(c))
		loop_at(c->timer, loop_now());
}

void connection_reap(struct connection *c)
{
	if (!hung_up(c))
		return;
	c->write_closed = true;
	for (int i = 0; i < REAP_TURNS && !c->blocked && !c->dropped; i++) {
		if (!serve(c))
			continue;
		if (c->read_closed)
			break;
		receive(c);
	}
	c->user->closed(c->arg);
}

void connection_block(struct connection *c)
{
	c->blocked = true;
}

void connection_unblock(struct connection *c)
{
	c->blocked = false;
	loop_soon(c->timer);
}

struct queue *connection_event(struct connection *c, size_t len, size_t limit)
{
	c->event_bytes += len;
	c->dropped |= c->event_bytes > limit;
	loop_soon(c->timer);
	return c->dropped ? NULL : &c->out;
}

void connection_drop(struct connection *c)
{
	c->dropped = true;
	loop_soon(c->timer);
}

bool connection_dropped(const struct connection *c)
{
	return c->dropped;
}

struct connection *connection_create(int fd, const struct connection_user *user, void *arg)
{
	struct connection *c = xcalloc(1, sizeof(*c));

	c->fd = fd;
	c->user = user;
	c->arg = arg;
	c->readable = loop_watch(fd, EV_READ, run, c);
	c->writable = loop_watch(fd, EV_WRITE, run, c);
	c->timer = loop_timer(run, c);
	loop_enable(c->readable, true);
	return c;
}

void connection_destroy(struct connection *c)
{
	transmit(c);
	loop_free(&c->readable);
	loop_free(&c->writable);
	loop_free(&c->timer);
	queue_clear(&c->in);
	queue_clear(&c->out);
	close(c->fd);
	free(c);
}
