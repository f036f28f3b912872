#include "dccd/bccterm/seat.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include <bsd/sys/queue.h>

#include "common/loop.h"
#include "common/xalloc.h"
#include "dccd/console_viewer.h"

#define READ_SIZE 4096
#define DISCARD_READS 256    /* more than a socket holds */
#define SYSRQ_TIME (5 * SEC) /* for which Linux waits for the key that follows BREAK */

struct seat {
	TAILQ_ENTRY(seat) entry;
	int io;
	struct event *readable;
	struct console_viewer *viewer;
	bool in_call;
	bool closed; /* the socket has no more keys */
	usec sysrq_until;
};

static TAILQ_HEAD(, seat) seats = TAILQ_HEAD_INITIALIZER(seats); /* oldest first */
static struct console_wire *console;

bool seats_plain(void)
{
	return console != NULL && console_wire_use(console) == EFCL_WIRE_TERMINAL;
}

/* While the host is heard, keys stay in the socket for the call that is about to begin. */
static bool wants_keys(const struct seat *seat)
{
	return !seat->in_call && !seat->closed && !console_wire_busy(console) &&
	       console_wire_use(console) != EFCL_WIRE_LINK;
}

void seats_check(void)
{
	struct seat *seat;

	TAILQ_FOREACH(seat, &seats, entry)
		loop_enable(seat->readable, wants_keys(seat));
}

static void read_keys(struct seat *seat)
{
	uint8_t keys[READ_SIZE];
	ssize_t len = read(seat->io, keys, sizeof(keys));

	if (len > 0)
		console_wire_write(console, keys, (size_t)len);
	else
		seat->closed = len == 0 || (errno != EAGAIN && errno != EINTR);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	if (wants_keys(arg))
		read_keys(arg);
	seats_check();
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	struct seat *seat;

	TAILQ_FOREACH(seat, &seats, entry)
		if (seat == TAILQ_FIRST(&seats) || !seat->in_call || seats_plain())
			console_viewer_show(seat->viewer, text, len);
}

static void on_room(void *arg)
{
	seats_check();
}

void seats_init(struct console_wire *wire)
{
	static const struct console_wire_user user = {on_text, on_room};

	console = wire;
	if (console != NULL)
		console_wire_set_user(console, &user, NULL);
}

struct seat *seat_create(int io)
{
	struct seat *seat;

	if (console == NULL)
		return NULL;
	seat = xcalloc(1, sizeof(*seat));
	seat->io = io;
	seat->readable = loop_watch(io, EV_READ, on_readable, seat);
	seat->viewer = console_viewer_create(io);
	TAILQ_INSERT_TAIL(&seats, seat, entry);
	seats_check();
	return seat;
}

void seat_destroy(struct seat *seat)
{
	if (seat == NULL)
		return;
	TAILQ_REMOVE(&seats, seat, entry);
	console_viewer_destroy(seat->viewer);
	loop_free(&seat->readable);
	free(seat);
}

void seat_set_in_call(struct seat *seat, bool in_call)
{
	uint8_t keys[READ_SIZE];

	if (seat == NULL)
		return;
	for (int i = 0; seat->in_call && !in_call && i < DISCARD_READS; i++)
		if (read(seat->io, keys, sizeof(keys)) <= 0)
			break;
	seat->in_call = in_call;
	seats_check();
}

bool seat_take_keys(struct seat *seat, const uint8_t *keys, size_t len)
{
	bool sysrq = seat != NULL && loop_now() < seat->sysrq_until;

	if (seat == NULL || !(sysrq || seats_plain()))
		return false;
	seat->sysrq_until = 0;
	/* Keys meant for a boot loader mustn't wait for the call, even if the wire has no room. */
	return console_wire_write(console, keys, len) || !sysrq;
}

bool seat_take_break(struct seat *seat)
{
	if (seat == NULL || !console_wire_break(console))
		return false;
	seat->sysrq_until = loop_now() + SYSRQ_TIME;
	return true;
}
