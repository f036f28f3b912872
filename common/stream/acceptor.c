#include "common/stream/acceptor.h"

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

#define RETRY_TIME (50 * MSEC) /* the pause when there is no stream or descriptor to be had */

struct acceptor {
	const struct streams *streams;
	const struct acceptor_user *user;
	void *arg;
	char *name; /* what is to be looked up, or NULL once that has begun */
	struct lookup *lookup;
	bool add_ipv6; /* also listen on the IPv6 counterpart of the address that is looked up */
	struct event *watches[LOOKUP_MAX]; /* one for each listening socket */
	size_t count;
	struct event *timer; /* begins the lookup, and later ends each pause */
};

static void enable(struct acceptor *a, bool on)
{
	for (size_t i = 0; i < a->count; i++)
		loop_enable(a->watches[i], on);
}

static void on_readable(evutil_socket_t listener, short what, void *arg)
{
	struct acceptor *a = arg;

	while ((a->streams == NULL || streams_room(a->streams) > 0) &&
	       reserve_check_client() == 0) {
		int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (fd < 0 && errno == EAGAIN)
			return;
		if (fd < 0)
			break;
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
		a->user->accepted(a->arg, fd);
	}
	enable(a, false);
	loop_at(a->timer, loop_now() + RETRY_TIME);
}

void acceptor_drain(struct acceptor *a)
{
	for (size_t i = 0; i < a->count; i++)
		on_readable(event_get_fd(a->watches[i]), EV_READ, a);
}

/* Returns 0, or an errno value. */
static int listen_on(struct acceptor *a, const struct sockaddr *sa, socklen_t len)
{
	int fd, error;

	if (reserve_check_client() < 0 ||
	    (fd = socket(sa->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) < 0)
		return errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
	if (sa->sa_family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){1}, sizeof(int));
	if (bind(fd, sa, len) == 0 && listen(fd, SOMAXCONN) == 0) {
		a->watches[a->count++] = loop_watch(fd, EV_READ, on_readable, a);
		return 0;
	}
	error = errno;
	close(fd);
	return error;
}

static int listen_on_counterpart(struct acceptor *a, const struct sockaddr_in *ipv4)
{
	struct sockaddr_in6 ipv6 = {
		.sin6_family = AF_INET6,
		.sin6_port = ipv4->sin_port,
		.sin6_addr = ipv4->sin_addr.s_addr == INADDR_ANY ? in6addr_any : in6addr_loopback,
	};

	return listen_on(a, (struct sockaddr *)&ipv6, sizeof(ipv6));
}

/* One address is enough, unless another program has the port on one of the others. */
static void on_lookup(void *arg, const struct lookup_result *result)
{
	struct acceptor *a = arg;
	const struct lookup_address *found = result->found;
	int error = 0;

	a->lookup = NULL;
	for (size_t i = 0; i < result->count && error != EADDRINUSE; i++)
		error = listen_on(a, (const struct sockaddr *)&found[i].sa, found[i].len);
	if (a->add_ipv6 && a->count == 1)
		error = listen_on_counterpart(a, (const struct sockaddr_in *)&found[0].sa);
	if (a->count == 0 || error == EADDRINUSE) {
		a->user->listening(a->arg, error != 0 ? strerror(error) : result->why);
		return;
	}
	enable(a, true);
	a->user->listening(a->arg, NULL);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct acceptor *a = arg;

	if (a->name != NULL)
		a->lookup = lookup_start(a->name, on_lookup, a);
	else
		enable(a, true);
	free(a->name);
	a->name = NULL;
}

static const char *ipv4_for(const char *address)
{
	if (strncmp(address, "localhost:", strlen("localhost:")) == 0)
		return "127.0.0.1";
	return strncmp(address, "*:", strlen("*:")) == 0 ? "0.0.0.0" : NULL;
}

struct acceptor *acceptor_create(const char *address, const struct streams *streams,
				 const struct acceptor_user *user, void *arg)
{
	struct acceptor *a = xmalloc(sizeof(*a));
	const char *ipv4 = ipv4_for(address);
	char *name =
		ipv4 != NULL ? xasprintf("%s%s", ipv4, strchr(address, ':')) : xstrdup(address);

	*a = (struct acceptor){
		.streams = streams,
		.user = user,
		.arg = arg,
		.name = name,
		.add_ipv6 = ipv4 != NULL,
		.timer = loop_timer(on_timer, a),
	};
	/* A lookup may fork. Were it begun now, a peer could ask and cancel a flood of them. */
	loop_soon(a->timer);
	return a;
}

void acceptor_destroy(struct acceptor *a)
{
	if (a->lookup != NULL)
		lookup_cancel(a->lookup);
	for (size_t i = 0; i < a->count; i++)
		loop_close(&a->watches[i]);
	loop_free(&a->timer);
	free(a->name);
	free(a);
}
