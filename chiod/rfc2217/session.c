#include "chiod/rfc2217/session.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "chiod/line/registry.h"
#include "chiod/rfc2217/com_port.h"
#include "chiod/socket/socket_program.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define READ_SIZE 4096
#define INPUT_BUFFER (64u << 10) /* bytes of the line's input that are held for the client */
/* The client isn't read while this much is unsent, which only unread answers can bring about. */
#define UNSENT_MAX (64u << 10)
#define REAP_READS 64 /* the most reads with which to reach the end of a closed connection */
/* A client that has vanished loses the line in about two minutes. The times are in seconds. */
#define KEEPALIVE_IDLE 60
#define KEEPALIVE_INTERVAL 10
#define KEEPALIVE_PROBES 6

struct session {
	int fd;
	char *name; /* the client, for messages */
	void (*ended)(void *arg);
	void *arg;
	struct event *readable, *writable, *timer;
	struct queue out;
	struct telnet telnet;
	struct com_port com_port;

	struct line *line;
	struct socket_program *program; /* NULL once the program is being destroyed */
	struct socket_program_owner owner;
	bool break_received;
};

static void on_data(void *arg, const uint8_t *data, size_t len)
{
	struct session *s = arg;
	struct queue text = {0};

	queue_put(&text, data, len);
	socket_program_write(s->program, &text, len);
}

static void on_send_break(void *arg)
{
	socket_program_write_mark(((struct session *)arg)->program, CTL_CBREAK);
}

static void on_com_port_on(void *arg)
{
	struct session *s = arg;

	com_port_turn_on(&s->com_port, s->line->modem);
}

static void on_com_port(void *arg, uint8_t command, const uint8_t *value, size_t len)
{
	com_port_command(&((struct session *)arg)->com_port, command, value, len, loop_now());
}

static void on_purge(void *arg, unsigned which)
{
	struct session *s = arg;

	if (which & COM_PORT_PURGE_INPUT) {
		socket_program_flush_input(s->program);
		line_purge_input(s->line);
	}
	if (which & COM_PORT_PURGE_OUTPUT)
		socket_program_flush_output(s->program);
}

static bool may_receive(struct session *s)
{
	return s->out.len < UNSENT_MAX && !socket_program_blocks(s->program);
}

/* Returns false if the client has gone. */
static bool receive(struct session *s)
{
	uint8_t bytes[READ_SIZE];
	ssize_t len = read(s->fd, bytes, sizeof(bytes));

	if (len > 0)
		telnet_receive(&s->telnet, bytes, len);
	return len > 0 || (len < 0 && (errno == EAGAIN || errno == EINTR));
}

/* Returns false if the client has gone. */
static bool transmit(struct session *s)
{
	while (s->out.len > 0)
		if (queue_write(&s->out, s->fd, s->out.len) < 0)
			return errno == EAGAIN || errno == EINTR;
	return true;
}

static void discard_stale_input(struct session *s)
{
	const struct program *program = s->line->program;
	size_t stale = line_take_stale_input(s->line, program->ops->state(program).input);
	struct queue text = {0};

	while (text.len < stale &&
	       socket_program_read(s->program, &text, stale - text.len, false) != READ_EMPTY)
		continue;
	queue_clear(&text);
}

/*
 * Moves a little of the line's input to `out`, so that the rest stays where a purge can reach it.
 * Returns false if nothing can be taken now.
 */
static bool take_input(struct session *s)
{
	uint8_t bytes[READ_SIZE];
	struct queue text = {0};
	enum read_stop why;
	size_t len;

	discard_stale_input(s);
	if (s->out.len > 0 || s->com_port.suspended || s->line->purge.waiting)
		return false;
	why = socket_program_read(s->program, &text, sizeof(bytes), false);
	len = text.len;
	queue_take(&text, bytes, len);
	telnet_send(&s->telnet, bytes, len);
	return len > 0 || why != READ_EMPTY;
}

/* Sends what is due to the client. Returns false if it has gone. */
static bool serve(struct session *s)
{
	bool connected;

	if (s->out.len < UNSENT_MAX) {
		loop_at(s->timer, com_port_update(&s->com_port, s->line->modem, loop_now()));
		if (s->break_received)
			com_port_notify_break(&s->com_port);
		s->break_received = false;
	}
	while ((connected = transmit(s)) && take_input(s))
		continue;
	socket_program_update(s->program);
	return connected;
}

static void run(evutil_socket_t fd, short what, void *arg)
{
	struct session *s = arg;

	loop_note_active(s->fd);
	if ((what & EV_READ && !receive(s)) || !serve(s)) {
		session_destroy(s);
		return;
	}
	loop_enable(s->readable, may_receive(s));
	loop_enable(s->writable, s->out.len > 0);
}

static void wake(void *arg)
{
	loop_soon(((struct session *)arg)->timer);
}

static void on_event(void *arg, const char *name)
{
	struct session *s = arg;

	s->break_received |= strcmp(name, "break") == 0;
	wake(s);
}

static void on_evict(void *arg)
{
	struct session *s = arg;

	s->program = NULL;
	session_destroy(s);
}

static void on_dismiss(void *arg, const char *why)
{
	struct session *s = arg;
	char *notice = xasprintf("\r\n[chiod: %s]\r\n", why);

	telnet_send(&s->telnet, notice, strlen(notice));
	free(notice);
	session_destroy(s);
}

static void on_reap(void *arg)
{
	struct session *s = arg;
	struct pollfd closed = {.fd = s->fd, .events = POLLRDHUP};

	if (poll(&closed, 1, 0) != 1)
		return;
	for (int i = 0; i < REAP_READS && may_receive(s); i++) {
		if (!receive(s)) {
			session_destroy(s);
			return;
		}
	}
	wake(s);
}

static void keep_alive(int fd)
{
	setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPIDLE, &(int){KEEPALIVE_IDLE}, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPINTVL, &(int){KEEPALIVE_INTERVAL}, sizeof(int));
	setsockopt(fd, IPPROTO_TCP, TCP_KEEPCNT, &(int){KEEPALIVE_PROBES}, sizeof(int));
}

/* The line becomes a plain pipe. As with a port that has just been opened, it starts empty. */
static void take_line(struct session *s)
{
	struct socket_program_settings settings = *socket_program_settings(s->program);

	s->owner = (struct socket_program_owner){
		.event = on_event,
		.unblock = wake,
		.port_changed = wake,
		.evict = on_evict,
		.dismiss = on_dismiss,
		.reap = on_reap,
		.arg = s,
		.kind = "rfc2217",
		.name = s->name,
	};
	socket_program_take(s->program, &s->owner);
	line_set_console_client(s->line, true);
	settings.strategy = STRATEGY_EAGER;
	settings.input_buffer = INPUT_BUFFER;
	socket_program_set(s->program, &settings, NULL);
	on_purge(s, COM_PORT_PURGE_INPUT);
}

struct session *session_create(int fd, const char *peer, struct line *line,
			       void (*ended)(void *arg), void *arg)
{
	static const struct telnet_user user = {on_data, on_send_break, on_com_port_on,
						on_com_port};
	struct session *s = xcalloc(1, sizeof(*s));

	s->fd = fd;
	s->name = xasprintf("the Telnet client at %s", peer);
	s->ended = ended;
	s->arg = arg;
	s->readable = loop_watch(fd, EV_READ, run, s);
	s->writable = loop_watch(fd, EV_WRITE, run, s);
	s->timer = loop_timer(run, s);
	s->line = line;
	s->program = socket_program_of(line);
	keep_alive(fd);
	telnet_start(&s->telnet, &s->out, &user, s);
	com_port_start(&s->com_port, &s->telnet, &line->control, on_purge, s);
	take_line(s);
	log_notice("line %s: %s has connected", line->name, s->name);
	wake(s);
	return s;
}

void session_destroy(struct session *s)
{
	log_notice("line %s: %s has left", s->line->name, s->name);
	if (s->program != NULL) {
		socket_program_release(s->program);
		socket_program_update(s->program);
	}
	registry_sweep();
	transmit(s);
	loop_free(&s->readable);
	loop_free(&s->writable);
	loop_free(&s->timer);
	close(s->fd);
	queue_clear(&s->out);
	s->ended(s->arg);
	free(s->name);
	free(s);
}
