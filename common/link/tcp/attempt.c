#include "common/link/tcp/attempt.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/link/tcp/address.h"
#include "common/link/tls.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define CONNECT_TIMEOUT (5 * SEC) /* the kernel has sent three SYNs by then */

enum stage {
	CONNECTING,
	HELLO_SENT,  /* the TLS ClientHello has been sent, and nothing has come back */
	HANDSHAKING, /* the host has answered in TLS */
	GREETED,
};

struct attempt {
	enum stage stage;
	int fd;    /* -1 once `wire` owns the socket */
	int error; /* the errno from connecting */
	char where[ADDRESS_SIZE];
	struct wire *wire;
	struct event *timer, *connecting;
	struct greeting greeting;
	struct greeting_line answer;
	bool secure;
	struct key key;
	attempt_fn *done;
	void *arg;
};

void attempt_cancel(struct attempt *attempt)
{
	loop_free(&attempt->timer);
	loop_free(&attempt->connecting);
	if (attempt->wire != NULL)
		wire_destroy(attempt->wire);
	if (attempt->fd != -1)
		close(attempt->fd);
	key_erase(&attempt->key);
	free(attempt);
}

static void finish(struct attempt *attempt, const char *why)
{
	struct wire *wire = NULL;

	if (why == NULL) {
		wire = attempt->wire;
		attempt->wire = NULL;
	}
	attempt->done(attempt->arg, wire, why, attempt->stage != CONNECTING);
	attempt_cancel(attempt);
}

/* A host with `insecure` set answers a ClientHello with a refusal in plain text. */
static void check_first_byte(struct attempt *attempt)
{
	int first = wire_peek(attempt->wire);

	if (first == -1)
		return;
	attempt->stage = tls_recognise(first) ? HANDSHAKING : GREETED;
	if (attempt->stage == GREETED)
		wire_abandon_tls(attempt->wire);
}

static const char *refusal(const struct attempt *attempt)
{
	const char *why = greeting_parse_answer(attempt->answer.text);

	if (why == NULL && attempt->secure && wire_key(attempt->wire) == NULL)
		return "the host answered without TLS";
	return why;
}

static void advance(void *arg)
{
	struct attempt *attempt = arg;
	enum greeting_progress progress = GREETING_PARTIAL;

	if (attempt->stage == HELLO_SENT)
		check_first_byte(attempt);
	if (attempt->stage == HANDSHAKING && wire_handshake(attempt->wire)) {
		greeting_send(attempt->wire, &attempt->greeting);
		attempt->stage = GREETED;
	}
	if (attempt->stage == GREETED)
		progress = greeting_read(attempt->wire, &attempt->answer);

	if (progress == GREETING_COMPLETE)
		finish(attempt, refusal(attempt));
	else if (progress == GREETING_FOREIGN)
		finish(attempt, "the server at that address is not chiod");
	else if (wire_error(attempt->wire) != NULL)
		finish(attempt, wire_error(attempt->wire));
}

static void on_connected(int fd, short what, void *arg)
{
	static const struct wire_owner owner = {advance, advance};
	struct attempt *attempt = arg;

	getsockopt(fd, SOL_SOCKET, SO_ERROR, &attempt->error, &(socklen_t){sizeof(int)});
	if (attempt->error != 0) {
		finish(attempt, strerror(attempt->error));
		return;
	}
	loop_free(&attempt->connecting);
	loop_at(attempt->timer, loop_now() + GREETING_TIMEOUT);
	attempt->wire = wire_create_socket(fd, attempt->where);
	attempt->fd = -1;
	attempt->stage = attempt->secure ? HELLO_SENT : GREETED;
	wire_set_owner(attempt->wire, &owner, attempt);
	if (attempt->secure)
		wire_start_tls_client(attempt->wire, attempt->greeting.name, &attempt->key);
	else
		greeting_send(attempt->wire, &attempt->greeting);
}

static void on_timer(int fd, short what, void *arg)
{
	struct attempt *attempt = arg;

	if (attempt->stage == CONNECTING)
		finish(attempt, strerror(attempt->error != 0 ? attempt->error : ETIMEDOUT));
	else
		finish(attempt, "the handshake timed out");
}

struct attempt *attempt_start(const struct sockaddr *sa, socklen_t len,
			      const struct greeting *greeting, const struct key *key,
			      attempt_fn *done, void *arg)
{
	struct attempt *attempt = xmalloc(sizeof(*attempt));

	*attempt = (struct attempt){
		.timer = loop_timer(on_timer, attempt),
		.greeting = *greeting,
		.secure = key != NULL,
		.done = done,
		.arg = arg,
	};
	if (key != NULL)
		attempt->key = *key;
	address_format(sa, len, attempt->where);
	attempt->fd = socket(sa->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (attempt->fd == -1 || (connect(attempt->fd, sa, len) == -1 && errno != EINPROGRESS)) {
		attempt->error = errno;
		loop_soon(attempt->timer);
		return attempt;
	}
	attempt->connecting = loop_watch(attempt->fd, EV_WRITE, on_connected, attempt);
	loop_enable(attempt->connecting, true);
	loop_at(attempt->timer, loop_now() + CONNECT_TIMEOUT);
	return attempt;
}
