#include "dccd/bccterm/remote.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/socket.h>

#include <bsd/string.h>

#include "common/loop.h"
#include "common/stream/vector.h"
#include "common/words.h"
#include "common/xalloc.h"
#include "dccd/table.h"
#include "dccd/terminal/socket_terminal.h"

#define DRAIN_POLL (10 * MSEC)
/* Output in a terminal's socket is beyond the reach of Ctrl-C, so keep it to this many bytes. */
#define TERMINAL_BUFFER (16 << 10)
#define STATUS_MAX 255

enum state {
	ASKED,
	RUNNING,
	EXITED, /* `status` is known, and output may still be on its way to the client */
	OVER,
};

struct remote {
	struct host *host;
	struct remote_request request;
	const struct remote_user *user;
	void *arg;
	enum state state;
	unsigned id;  /* of the request, or 0 if there is none */
	bool granted; /* it is the command that was asked for, and not the line's own program */
	int status;
	struct event *timer;

	struct port *port; /* NULL on pipes */
	struct terminal_socket socket;
	struct stream *io, *errors; /* NULL once they have ended */
};

static void fail(struct remote *r, const char *why)
{
	if (r->state != OVER)
		r->user->failed(r->arg, why);
	r->state = OVER;
}

/* The host sends "exit" after a port's last output, but streams may go on after it. */
static void check_drained(evutil_socket_t fd, short what, void *arg)
{
	struct remote *r = arg;

	if (r->state != EXITED || r->io != NULL || r->errors != NULL)
		return;
	if (r->port != NULL && port_state(r->port).output > 0) {
		loop_at(r->timer, loop_now() + DRAIN_POLL);
		return;
	}
	r->state = OVER;
	r->user->exited(r->arg, r->status);
}

static void set_exited(struct remote *r, int status)
{
	r->state = EXITED;
	r->status = status;
	if (r->io != NULL)
		stream_end_source(r->io);
	loop_soon(r->timer);
}

/* A line's own program has no other way to end a call, so that is a normal end. */
static void on_hung_up(void *arg)
{
	struct remote *r = arg;

	if (r->state == RUNNING && !r->granted)
		set_exited(r, 0);
	else
		fail(r, "the host has hung up");
}

static bool take_keys(void *arg, const uint8_t *keys, size_t len)
{
	return seat_take_keys(((struct remote *)arg)->request.seat, keys, len);
}

static void on_io_done(void *arg, const char *why)
{
	struct remote *r = arg;

	r->io = NULL;
	loop_soon(r->timer);
}

static void on_errors_done(void *arg, const char *why)
{
	struct remote *r = arg;

	r->errors = NULL;
	loop_soon(r->timer);
}

static void close_streams(struct remote *r)
{
	if (r->io != NULL)
		stream_close(r->io, NULL);
	if (r->errors != NULL)
		stream_close(r->errors, NULL);
	r->io = r->errors = NULL;
}

/* Returns the port's channel. */
static unsigned add_port(struct remote *r)
{
	struct port_config config = {.socket = &r->socket};
	unsigned number = 0, channel;

	do
		snprintf(config.name, sizeof(config.name), "tty%u", number++);
	while (table_find(config.name) != NULL);
	if (name_valid(r->request.term))
		strlcpy(config.term, r->request.term, sizeof(config.term));
	setsockopt(r->socket.fd, SOL_SOCKET, SO_SNDBUF, &(int){TERMINAL_BUFFER}, sizeof(int));
	channel = table_add(&config);
	r->port = table_port(channel);
	return channel;
}

static void start(struct remote *r)
{
	r->state = RUNNING;
	r->user->started(r->arg, r->port != NULL);
	if (r->port != NULL) {
		socket_terminal_begin_call(&r->socket);
		return;
	}
	/* The host closes a stream at once if the command exits and leaves nothing to send. */
	if (r->io != NULL) {
		int fd = fcntl(r->request.io, F_DUPFD_CLOEXEC, 0);

		stream_start(r->io, fd, fd);
	}
	if (r->errors != NULL)
		stream_start(r->errors, -1, fcntl(r->request.errors, F_DUPFD_CLOEXEC, 0));
}

static void ask(struct remote *r, bool terminal)
{
	struct host *host = r->host;

	if (!terminal && streams_room(host->streams) < 2) {
		fail(r, "the link has too many connections open");
		return;
	}
	r->id = ++host->last_id;
	if (terminal) {
		unsigned channel = add_port(r);

		vector_say(host->mux, r->request.command);
		mux_say(host->mux, "run %u port=%u", r->id, channel);
		return;
	}
	r->io = stream_open(host->streams);
	r->errors = stream_open(host->streams);
	stream_watch(r->io, on_io_done, r);
	stream_watch(r->errors, on_errors_done, r);
	vector_say(host->mux, r->request.command);
	mux_say(host->mux, "run %u io=%u err=%u", r->id, stream_channel(r->io),
		stream_channel(r->errors));
}

/*
 * Without a command, the client gets the line's own program instead. With one it must not, since
 * input meant for the command would be typed at that program.
 */
static void on_refusal(struct remote *r, bool denied, const char *why)
{
	char *text;

	if (denied && r->request.command[0] == NULL && r->port != NULL) {
		start(r);
	} else if (denied && r->request.command[0] == NULL) {
		close_streams(r);
		ask(r, true);
	} else {
		text = xasprintf("the host will not run the command: %s", why);
		fail(r, text);
		free(text);
	}
}

bool remote_answer(struct remote *r, unsigned id, char **words)
{
	bool denied = strcmp(words[0], "denied") == 0;
	unsigned status;

	if (id != r->id || strcmp(words[0], "accepted") == 0)
		return false;
	if (r->state == ASKED && strcmp(words[0], "ok") == 0) {
		r->granted = true;
		start(r);
	} else if (r->state == ASKED && (denied || strcmp(words[0], "error") == 0)) {
		char *why = words_join(words + 2);

		on_refusal(r, denied, why);
		free(why);
	} else if (r->state == RUNNING && strcmp(words[0], "exit") == 0 && words[2] != NULL &&
		   word_number(words[2], 0, STATUS_MAX, &status)) {
		set_exited(r, (int)status);
	}
	return true;
}

void remote_resize(struct remote *r, unsigned rows, unsigned cols)
{
	r->socket.rows = rows;
	r->socket.cols = cols;
	socket_terminal_resized(&r->socket);
}

void remote_break(struct remote *r)
{
	socket_terminal_break(&r->socket);
}

struct remote *remote_create(struct host *host, bool may_ask, const struct remote_request *request,
			     const struct remote_user *user, void *arg)
{
	struct remote *r = xmalloc(sizeof(*r));

	*r = (struct remote){
		.host = host,
		.request = *request,
		.user = user,
		.arg = arg,
		.timer = loop_timer(check_drained, r),
		.socket = {.fd = request->io,
			   .rows = request->rows,
			   .cols = request->cols,
			   .hung_up = on_hung_up,
			   .arg = r,
			   .take_keys = take_keys},
	};
	if (may_ask) {
		ask(r, request->terminal);
	} else {
		add_port(r);
		start(r);
	}
	return r;
}

void remote_destroy(struct remote *r)
{
	r->state = OVER;
	if (r->port != NULL)
		table_remove(port_name(r->port));
	else if (r->id != 0)
		mux_say(r->host->mux, "cancel %u", r->id);
	close_streams(r);
	loop_free(&r->timer);
	free(r);
}
