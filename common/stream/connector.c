#include "common/stream/connector.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/link/tcp/lookup.h"
#include "common/loop.h"
#include "common/reserve.h"
#include "common/xalloc.h"

struct connector {
	struct lookup *lookup; /* NULL once it has given `addresses` */
	struct lookup_result addresses;
	size_t next;
	int fd; /* the socket that is connecting, or -1 */
	struct event *writable;
	connector_fn *done;
	void *arg;
};

static void close_socket(struct connector *c)
{
	loop_free(&c->writable);
	if (c->fd >= 0)
		close(c->fd);
	c->fd = -1;
}

void connector_cancel(struct connector *c)
{
	if (c->lookup != NULL)
		lookup_cancel(c->lookup);
	close_socket(c);
	free(c);
}

static void on_writable(evutil_socket_t fd, short what, void *arg);

/* `why` is reported if no address is left. */
static void try_next(struct connector *c, const char *why)
{
	while (c->next < c->addresses.count) {
		const struct lookup_address *to = &c->addresses.found[c->next++];

		close_socket(c);
		if (reserve_check_client() == 0)
			c->fd = socket(to->sa.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
				       0);
		if (c->fd >= 0 && (connect(c->fd, (const struct sockaddr *)&to->sa, to->len) == 0 ||
				   errno == EINPROGRESS)) {
			c->writable = loop_watch(c->fd, EV_WRITE, on_writable, c);
			loop_enable(c->writable, true);
			return;
		}
		if (why == NULL)
			why = strerror(errno);
	}
	c->done(c->arg, -1, why);
	connector_cancel(c);
}

static void on_writable(evutil_socket_t fd, short what, void *arg)
{
	struct connector *c = arg;
	int error = 0;

	getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof(error)});
	if (error != 0) {
		try_next(c, strerror(error));
		return;
	}
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	loop_free(&c->writable);
	c->done(c->arg, fd, NULL);
	free(c);
}

static void on_lookup(void *arg, const struct lookup_result *result)
{
	struct connector *c = arg;

	c->lookup = NULL;
	c->addresses = *result;
	try_next(c, result->count == 0 ? result->why : NULL);
}

struct connector *connector_start(const char *address, connector_fn *done, void *arg)
{
	struct connector *c = xmalloc(sizeof(*c));

	*c = (struct connector){.fd = -1, .done = done, .arg = arg};
	c->lookup = lookup_start(address, on_lookup, c);
	return c;
}
