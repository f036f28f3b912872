#include "common/link/tcp/listener.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <bsd/sys/queue.h>

#include "common/link/link_config.h"
#include "common/link/tcp/address.h"
#include "common/link/tcp/incoming.h"
#include "common/link/tcp/lookup.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define RETRY_TIME (2 * SEC) /* between attempts to listen at an address that can't be had */
/*
 * The most unfinished handshakes. Beyond that the oldest is dropped, so that idle connections
 * can't lock concentrators out.
 */
#define PENDING_MAX 128
/* The most connections to accept in one turn of the loop, so that handshakes also get to run. */
#define ACCEPT_BATCH 16
#define ACCEPT_PAUSE (250 * MSEC) /* how long to stop accepting after accept() fails */
/*
 * A refused concentrator redials for ever, so the same refusal is logged once per REFUSAL_PERIOD.
 */
#define REFUSAL_PERIOD (600 * SEC)
#define REFUSALS_KEPT 32

struct pending {
	TAILQ_ENTRY(pending) entry;
	struct listener *listener;
	struct incoming *incoming;
};

struct refusal {
	char *text;
	usec when;
};

struct listener {
	struct link_config config;
	listener_admit_fn *admit;
	void *arg;
	struct event *sockets[LOOKUP_MAX];
	size_t socket_count;
	struct lookup *lookup;
	struct event *retry;
	bool listen_failing; /* there are no sockets, and that has been logged */
	struct event *pause;
	bool accept_failing;           /* accept() fails, and that has been logged */
	TAILQ_HEAD(, pending) pending; /* oldest first */
	size_t pending_count;
	struct refusal refusals[REFUSALS_KEPT];
	size_t refusal_next;
};

static void forget_refusals(struct listener *listener)
{
	for (size_t i = 0; i < REFUSALS_KEPT; i++) {
		free(listener->refusals[i].text);
		listener->refusals[i].text = NULL;
	}
}

static void log_refusal(struct listener *listener, const char *where, const char *name,
			const char *why)
{
	/* Leave the peer's port out of the comparison, since each connection has a new one. */
	char *text = xasprintf("%.*s %s %s", (int)(strrchr(where, ':') - where), where, name, why);
	struct refusal *r;

	for (r = listener->refusals; r < listener->refusals + REFUSALS_KEPT; r++) {
		if (r->text != NULL && strcmp(r->text, text) == 0 &&
		    loop_now() - r->when < REFUSAL_PERIOD) {
			free(text);
			return;
		}
	}
	r = &listener->refusals[listener->refusal_next++ % REFUSALS_KEPT];
	free(r->text);
	*r = (struct refusal){text, loop_now()};
	log_warn("refused %s from %s: %s", *name != '\0' ? name : "a concentrator", where, why);
}

/* Gives the wire to its link and returns NULL, or sends a refusal and returns the reason. */
static const char *hand_over(struct listener *listener, struct wire *wire,
			     const struct greeting *greeting)
{
	const char *why = "the host doesn't admit it";
	struct link *link = listener->admit(listener->arg, greeting->name, &listener->config, &why);

	if (link != NULL && link_busy(link, greeting->run)) {
		why = "another concentrator of that name is already connected";
	} else if (link != NULL) {
		greeting_answer(wire, NULL);
		link_adopt(link, wire, greeting->run);
		return NULL;
	}
	greeting_answer(wire, why);
	return why;
}

static void forget_pending(struct listener *listener, struct pending *pending)
{
	TAILQ_REMOVE(&listener->pending, pending, entry);
	listener->pending_count--;
	free(pending);
}

static void on_handshake_done(void *arg, enum incoming_outcome outcome, struct wire *wire,
			      const struct greeting *greeting, const char *why)
{
	struct pending *pending = arg;
	struct listener *listener = pending->listener;

	forget_pending(listener, pending);
	if (outcome == INCOMING_GREETED) {
		why = hand_over(listener, wire, greeting);
		if (why == NULL)
			return;
	}
	/* The log limits each format's rate separately, so port scans can't hide real refusals. */
	if (outcome == INCOMING_SILENT)
		log_debug("a connection from %s closed without sending anything: %s",
			  wire_where(wire), why);
	else if (outcome == INCOMING_STRANGER)
		log_warn("refused a connection from %s: %s", wire_where(wire), why);
	else
		log_refusal(listener, wire_where(wire), greeting->name, why);
	wire_destroy(wire);
}

static void drop_oldest(struct listener *listener)
{
	struct pending *oldest = TAILQ_FIRST(&listener->pending);

	/* NOLINTNEXTLINE(clang-analyzer-unix.Malloc): it misses that TAILQ_REMOVE moves the head */
	incoming_cancel(oldest->incoming);
	forget_pending(listener, oldest);
}

static void start_handshake(struct listener *listener, struct wire *wire)
{
	struct pending *pending = xmalloc(sizeof(*pending));

	if (listener->pending_count == PENDING_MAX) {
		log_warn("%s: the limit of %d unfinished handshakes is reached; dropped the oldest",
			 listener->config.addresses[0], PENDING_MAX);
		drop_oldest(listener);
	}
	pending->listener = listener;
	pending->incoming = incoming_start(wire, &listener->config, on_handshake_done, pending);
	TAILQ_INSERT_TAIL(&listener->pending, pending, entry);
	listener->pending_count++;
}

static void set_accepting(struct listener *listener, bool on)
{
	for (size_t i = 0; i < listener->socket_count; i++)
		loop_enable(listener->sockets[i], on);
}

static void on_pause_over(int fd, short what, void *arg)
{
	set_accepting(arg, true);
}

/* Returns whether to call accept() again at once. */
static bool accept_failed(struct listener *listener)
{
	bool no_descriptor = errno == EMFILE || errno == ENFILE;

	if (errno == EAGAIN) {
		listener->accept_failing = false;
		return false;
	}
	if (errno == ECONNABORTED || errno == EINTR)
		return true;
	if (!listener->accept_failing)
		log_errno("%s: can't accept a connection", listener->config.addresses[0]);
	listener->accept_failing = true;
	/*
	 * accept() gives this error even when no connection is waiting. So this also frees a
	 * descriptor with which the newest handshake can read its key file.
	 */
	if (no_descriptor && listener->pending_count > 1) {
		drop_oldest(listener);
		return true;
	}
	set_accepting(listener, false);
	loop_at(listener->pause, loop_now() + ACCEPT_PAUSE);
	return false;
}

static void on_connection(int socket_fd, short what, void *arg)
{
	struct listener *listener = arg;

	for (int accepted = 0; accepted < ACCEPT_BATCH;) {
		struct sockaddr_storage peer;
		struct sockaddr *sa = (struct sockaddr *)&peer;
		socklen_t len = sizeof(peer);
		int fd = accept4(socket_fd, sa, &len, SOCK_NONBLOCK | SOCK_CLOEXEC);
		char where[ADDRESS_SIZE];

		if (fd != -1) {
			address_format(sa, len, where);
			start_handshake(listener, wire_create_socket(fd, where));
			accepted++;
		} else if (!accept_failed(listener)) {
			return;
		}
	}
}

/*
 * Binds `fd`, even to an address that this machine doesn't have yet, as before DHCP has answered.
 * Connections then arrive as soon as the address does. Returns as bind() does.
 */
static int bind_early(int fd, const struct lookup_address *at, size_t *absent)
{
	if (bind(fd, (const struct sockaddr *)&at->sa, at->len) == 0)
		return 0;
	if (errno != EADDRNOTAVAIL)
		return -1;
	++*absent;
	setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &(int){1}, sizeof(int));
	return bind(fd, (const struct sockaddr *)&at->sa, at->len);
}

/* Returns 0 or an error number. It counts an address that isn't up in `absent`. */
static int listen_at(struct listener *listener, const struct lookup_address *at, size_t *absent)
{
	int fd = socket(at->sa.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), on = 1,
	    error;

	if (fd == -1)
		return errno;
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on));
	/* IPV6_V6ONLY lets a configuration list both [::] and 0.0.0.0. */
	if (at->sa.ss_family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));
	if (bind_early(fd, at, absent) == -1 || listen(fd, SOMAXCONN) == -1) {
		error = errno;
		close(fd);
		return error;
	}
	listener->sockets[listener->socket_count++] =
		loop_watch(fd, EV_READ, on_connection, listener);
	return 0;
}

static void close_sockets(struct listener *listener)
{
	for (size_t i = 0; i < listener->socket_count; i++) {
		int fd = event_get_fd(listener->sockets[i]);

		loop_free(&listener->sockets[i]);
		close(fd);
	}
	listener->socket_count = 0;
}

/* Whether an error of listen_at() means only that the network isn't ready. */
static bool is_not_up(int error)
{
	return error == EADDRNOTAVAIL || error == EAFNOSUPPORT || error == ENODEV;
}

/* Listens at each of the addresses that can be had. Returns 0 or an error number. */
static int listen_at_all(struct listener *listener, const struct lookup_result *result)
{
	size_t absent = 0;
	int error = 0;

	for (size_t i = 0; i < result->count; i++) {
		error = listen_at(listener, &result->found[i], &absent);
		if (error != 0 && !is_not_up(error)) {
			close_sockets(listener);
			return error;
		}
	}
	if (listener->socket_count == 0)
		return error;
	if (absent >= listener->socket_count)
		log_warn("%s is not an address of this machine yet; connections will be accepted "
			 "once it is",
			 listener->config.addresses[0]);
	else if (listener->listen_failing)
		log_notice("now listening on %s", listener->config.addresses[0]);
	set_accepting(listener, true);
	return 0;
}

static void retry_later(struct listener *listener, const char *why)
{
	if (!listener->listen_failing)
		log_warn("can't listen on %s, and will keep trying: %s",
			 listener->config.addresses[0], why);
	listener->listen_failing = true;
	loop_at(listener->retry, loop_now() + RETRY_TIME);
}

static void on_lookup(void *arg, const struct lookup_result *result)
{
	struct listener *listener = arg;
	int error = listen_at_all(listener, result);

	listener->lookup = NULL;
	if (listener->socket_count == 0)
		retry_later(listener, error != 0 ? strerror(error) : result->why);
}

static void start_lookup(int fd, short what, void *arg)
{
	struct listener *listener = arg;

	listener->lookup = lookup_start(listener->config.addresses[0], on_lookup, listener);
}

/* Returns NULL if it is listening or will keep trying, or else an error message. */
static const char *open_sockets(struct listener *listener)
{
	struct lookup_result result;
	int error;

	if (!lookup_at_once(listener->config.addresses[0], &result)) {
		start_lookup(-1, 0, listener);
		return NULL;
	}
	if (result.count == 0)
		return result.why;
	error = listen_at_all(listener, &result);
	if (is_not_up(error))
		retry_later(listener, strerror(error));
	return error == 0 || is_not_up(error) ? NULL : strerror(error);
}

struct listener *listener_create(const struct link_config *config, listener_admit_fn *admit,
				 void *arg)
{
	struct listener *listener = xcalloc(1, sizeof(*listener));
	const char *why;

	link_config_assign(&listener->config, config);
	listener->admit = admit;
	listener->arg = arg;
	listener->pause = loop_timer(on_pause_over, listener);
	listener->retry = loop_timer(start_lookup, listener);
	TAILQ_INIT(&listener->pending);
	why = open_sockets(listener);
	if (why != NULL) {
		log_warn("can't listen on %s: %s", config->addresses[0], why);
		listener_destroy(listener);
		return NULL;
	}
	return listener;
}

void listener_destroy(struct listener *listener)
{
	while (listener->pending_count > 0)
		drop_oldest(listener);
	if (listener->lookup != NULL)
		lookup_cancel(listener->lookup);
	close_sockets(listener);
	loop_free(&listener->retry);
	loop_free(&listener->pause);
	forget_refusals(listener);
	link_config_clear(&listener->config);
	free(listener);
}

bool listener_reconfigure(struct listener *listener, const struct link_config *config)
{
	if (!link_config_same_route(&listener->config, config))
		return false;
	link_config_assign(&listener->config, config);
	forget_refusals(listener);
	return true;
}
