#include "chiod/stdio/keeper.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/link/wire.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/stream/packet.h"

#define FIRST_WAIT (10 * SEC) /* for the pipes of the greeter that forked the keeper */

static struct {
	struct resume_ticket ticket;
	struct link *link;
	void (*expired)(void);
	struct event *expiry;
	/* Each of these watches a socket, which it owns. */
	struct event *listener;
	struct event *caller;  /* a greeter that has yet to give the secret */
	struct event *current; /* the greeter whose pipes the link has */
} keeper;

static void on_expiry(evutil_socket_t fd, short what, void *arg)
{
	log_notice("no bccterm has resumed the session in %u seconds", keeper.ticket.keep);
	keeper.expired();
}

static void on_wire_lost(void *arg, bool worked)
{
	loop_close(&keeper.current);
	loop_at(keeper.expiry, loop_now() + keeper.ticket.keep * SEC);
}

static void take_pipes(const int fds[PACKET_FDS])
{
	struct wire *wire = wire_create_pair(fds[0], fds[1], "standard input");

	wire_write(wire, RESUME_OK_LINE, strlen(RESUME_OK_LINE));
	link_give(keeper.link, wire, on_wire_lost, NULL);
	loop_at(keeper.expiry, NEVER);
	loop_enable(keeper.caller, false);
	keeper.current = keeper.caller;
	keeper.caller = NULL;
}

static void on_caller(evutil_socket_t fd, short what, void *arg)
{
	int fds[PACKET_FDS];
	char **words = packet_receive(fd, fds);

	if (words == NULL && errno == EAGAIN)
		return;
	if (words != NULL && resume_secret_matches(&keeper.ticket, words[0])) {
		take_pipes(fds);
	} else if (words != NULL) {
		log_warn("an attempt to resume the session had the wrong secret");
		packet_send(fd, (const char *[]){"the secret is wrong", NULL}, NULL);
		close(fds[0]);
		close(fds[1]);
	}
	loop_close(&keeper.caller);
	free(words);
}

static void on_connection(evutil_socket_t listener, short what, void *arg)
{
	int fd = packet_accept(listener);

	if (fd < 0)
		return;
	loop_close(&keeper.caller);
	keeper.caller = loop_watch(fd, EV_READ, on_caller, NULL);
	loop_enable(keeper.caller, true);
}

void keeper_start(int listener, const struct resume_ticket *ticket, struct link *link,
		  void (*expired)(void))
{
	keeper.ticket = *ticket;
	keeper.link = link;
	keeper.expired = expired;
	keeper.expiry = loop_timer(on_expiry, NULL);
	loop_at(keeper.expiry, loop_now() + FIRST_WAIT);
	keeper.listener = loop_watch(listener, EV_READ, on_connection, NULL);
	loop_enable(keeper.listener, true);
}

void keeper_finish(void)
{
	loop_close(&keeper.listener);
	loop_close(&keeper.caller);
	loop_close(&keeper.current);
	loop_free(&keeper.expiry);
}
