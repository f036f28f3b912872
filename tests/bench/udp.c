/*
 * linesim's speed, delay and queue for the datagrams between one client and a server on loopback.
 * As with linesim's TCP, only payloads count against the speed.
 */
#include <err.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/queue.h>
#include <sys/socket.h>

#include "common/loop.h"
#include "common/xalloc.h"
#include "tests/bench/drive.h"

#define BITS_PER_BYTE 10
#define QUEUE 4096 /* bytes that may wait; a datagram that finds more is dropped */

struct datagram {
	STAILQ_ENTRY(datagram) entry;
	usec arrival;
	size_t len;
	char bytes[];
};

/* The client's side or the server's, and what travels towards it. */
struct side {
	int fd;
	struct sockaddr_in peer;
	STAILQ_HEAD(, datagram) coming;
	usec idle_at;
	struct event *timer;
};

static struct side sides[2];
static usec baud, delay;

static usec time_to_send(size_t len)
{
	return (usec)len * BITS_PER_BYTE * SEC / baud;
}

static void on_arrival(evutil_socket_t fd, short what, void *arg)
{
	struct side *to = arg;
	struct datagram *first;

	while ((first = STAILQ_FIRST(&to->coming)) != NULL && first->arrival <= loop_now()) {
		sendto(to->fd, first->bytes, first->len, 0, (struct sockaddr *)&to->peer,
		       sizeof(to->peer));
		STAILQ_REMOVE_HEAD(&to->coming, entry);
		free(first);
	}
	loop_at(to->timer, first != NULL ? first->arrival : NEVER);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct side *from = arg, *to = &sides[from == &sides[0]];
	char buf[UINT16_MAX];
	socklen_t size = sizeof(from->peer);
	ssize_t len = recvfrom(fd, buf, sizeof(buf), 0, (struct sockaddr *)&from->peer, &size);
	usec now = loop_now();

	if (len == -1 || to->idle_at - now > time_to_send(QUEUE))
		return;

	struct datagram *datagram = xmalloc(sizeof(*datagram) + (size_t)len);

	to->idle_at = MAX(to->idle_at, now) + time_to_send((size_t)len);
	datagram->arrival = to->idle_at + delay;
	datagram->len = (size_t)len;
	memcpy(datagram->bytes, buf, (size_t)len);
	STAILQ_INSERT_TAIL(&to->coming, datagram, entry);
	loop_at(to->timer, STAILQ_FIRST(&to->coming)->arrival);
}

/* Returns the port that it listens on. */
static int open_side(struct side *side, int peer_port)
{
	struct sockaddr_in local = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
	socklen_t size = sizeof(local);

	side->peer = local;
	side->peer.sin_port = htons((uint16_t)peer_port);
	side->fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	if (side->fd == -1 || bind(side->fd, (struct sockaddr *)&local, size) == -1 ||
	    getsockname(side->fd, (struct sockaddr *)&local, &size) == -1)
		err(1, "can't make a socket");
	STAILQ_INIT(&side->coming);
	side->timer = loop_timer(on_arrival, side);
	loop_enable(loop_watch(side->fd, EV_READ, on_readable, side), true);
	return ntohs(local.sin_port);
}

void udp_relay(char **args)
{
	baud = drive_number(args[1]);
	delay = drive_number(args[2]) * MSEC;
	open_side(&sides[1], drive_number(args[0]));
	printf("port=%d\n", open_side(&sides[0], 0));
	event_base_dispatch(loop_base());
}
