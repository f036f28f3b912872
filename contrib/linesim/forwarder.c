#include "contrib/linesim/forwarder.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/loop.h"
#include "common/xalloc.h"

#define CHUNK 65536

struct direction {
	struct forwarder *forwarder;
	struct wire *wire;
	int from, to;
	struct event *readable, *writable, *timer;
	bool closed; /* `from` has no more to give */

	size_t start, end; /* of the bytes that have crossed and wait for `to` */
	uint8_t crossed[CHUNK];
};

struct forwarder {
	struct direction directions[2];
	bool overrun, hears_itself;
	usec refill_time; /* in which a full queue half empties */
	void (*ended)(void *arg);
	void *arg;
};

static bool is_transient(void)
{
	return errno == EAGAIN || errno == EINTR;
}

static void take_in(struct direction *way, usec now)
{
	uint8_t buf[CHUNK];
	size_t room = MIN(wire_room(way->wire, now), sizeof(buf));

	if (room == 0)
		return;

	ssize_t len = read(way->from, buf, room);

	if (len > 0)
		wire_send(way->wire, buf, (size_t)len, now);
	else if (len == 0 || !is_transient())
		way->closed = true;
}

/* Bytes for an end that has gone are dropped: the other direction will notice that it has. */
static void hand_on(struct direction *way, usec now)
{
	do {
		if (way->start == way->end) {
			way->start = 0;
			way->end = wire_receive(way->wire, way->crossed, CHUNK, now);
		}
		if (way->end == 0)
			return;

		ssize_t len = write(way->to, way->crossed + way->start, way->end - way->start);

		if (way->forwarder->overrun || (len < 0 && !is_transient()))
			way->start = way->end;
		else if (len > 0)
			way->start += (size_t)len;
	} while (way->start == way->end);
}

static void part(struct forwarder *forwarder)
{
	for (int i = 0; i < 2; i++) {
		struct direction *way = &forwarder->directions[i];

		loop_free(&way->readable);
		loop_free(&way->writable);
		loop_free(&way->timer);
		wire_clear(way->wire);
	}
	for (int i = 0; i < 2; i++)
		close(forwarder->directions[i].from);
}

static void on_event(evutil_socket_t fd, short what, void *arg)
{
	struct direction *way = arg;
	struct forwarder *forwarder = way->forwarder;
	usec now = loop_now();

	if (what & EV_READ)
		take_in(way, now);
	if ((what & EV_READ) && forwarder->hears_itself)
		loop_soon(forwarder->directions[way == forwarder->directions].timer);
	hand_on(way, now);

	bool blocked = way->start < way->end;
	bool full = wire_room(way->wire, now) == 0;
	usec deadline = blocked ? NEVER : wire_deadline(way->wire);

	if (way->closed && !blocked && deadline == NEVER) {
		part(forwarder);
		forwarder->ended(forwarder->arg);
		return;
	}
	if (full && wire_backlog(way->wire, now) > 0)
		deadline = MIN(deadline, now + forwarder->refill_time);
	loop_enable(way->readable, !way->closed && !full);
	loop_enable(way->writable, blocked);
	loop_at(way->timer, deadline);
}

struct forwarder *forwarder_create(const struct wire_config *line, uint64_t seed, bool overrun,
				   void (*ended)(void *arg), void *arg)
{
	struct forwarder *forwarder = xcalloc(1, sizeof(*forwarder));

	for (int i = 0; i < 2; i++) {
		forwarder->directions[i].forwarder = forwarder;
		forwarder->directions[i].wire = wire_create(line, i ? ~seed : seed, loop_now());
	}
	wire_pair(forwarder->directions[0].wire, forwarder->directions[1].wire);
	forwarder->overrun = overrun;
	forwarder->hears_itself = line->hears_itself;
	forwarder->refill_time = line->rate ? (usec)line->queue * SEC / line->rate / 2 : 0;
	forwarder->ended = ended;
	forwarder->arg = arg;
	return forwarder;
}

void forwarder_destroy(struct forwarder *forwarder)
{
	if (forwarder->directions[0].timer != NULL)
		part(forwarder);
	for (int i = 0; i < 2; i++)
		wire_destroy(forwarder->directions[i].wire);
	free(forwarder);
}

void forwarder_join(struct forwarder *forwarder, const int fds[2])
{
	for (int i = 0; i < 2; i++) {
		struct direction *way = &forwarder->directions[i];

		way->from = fds[i];
		way->to = fds[!i];
		way->closed = false;
		way->start = way->end = 0;
		way->readable = loop_watch(way->from, EV_READ, on_event, way);
		way->writable = loop_watch(way->to, EV_WRITE, on_event, way);
		way->timer = loop_timer(on_event, way);
		loop_enable(way->readable, true);
	}
}

void forwarder_configure(struct forwarder *forwarder, const struct wire_config *line)
{
	for (int i = 0; i < 2; i++)
		wire_configure(forwarder->directions[i].wire, line);
}

void forwarder_set_outage(struct forwarder *forwarder, bool out)
{
	for (int i = 0; i < 2; i++)
		wire_set_outage(forwarder->directions[i].wire, out);
}
