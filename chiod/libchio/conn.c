#include "chiod/libchio/conn.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

#define DEFAULT_SOCKET "/run/chiod/chiod.sock"
/* How many seconds to wait for chiod to accept a connection or to reply. */
#define DEFAULT_TIMEOUT 10
/* The most bytes that one recv() reads. */
#define RECEIVE_SIZE 16384
/* New requests are refused while this many bytes are waiting to be sent. */
#define QUEUE_MAX CHIO_PAYLOAD_MAX
/*
 * The most bytes of a watched line's output that are kept while the program is in blocking calls.
 */
#define WATCHED_MAX (4UL << 20)

const char *chio_default_socket(void)
{
	const char *path = secure_getenv("CHIO_SOCKET");

	return path && *path ? path : DEFAULT_SOCKET;
}

/* A non-blocking connect() would fail if the backlog were full, so this blocks, with a time-out. */
static int conn_dial(int fd, const char *path)
{
	struct sockaddr_un addr = {.sun_family = AF_UNIX};
	struct timeval timeout = {.tv_sec = DEFAULT_TIMEOUT};
	size_t len = strlen(path);

	if (len == 0 || len >= sizeof(addr.sun_path)) {
		errno = len == 0 ? ENOENT : ENAMETOOLONG;
		return -1;
	}
	memcpy(addr.sun_path, path, len + 1);
	if (setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) < 0)
		return -1;
	while (connect(fd, (struct sockaddr *)&addr, sizeof(addr)) < 0) {
		if (errno == EAGAIN)
			errno = ETIMEDOUT;
		if (errno != EINTR)
			return -1;
	}
	return fcntl(fd, F_SETFL, O_NONBLOCK);
}

struct chio *chio_connect(const char *path)
{
	struct chio *c = calloc(1, sizeof(*c));

	if (!c)
		return NULL;
	c->reply_timeout = DEFAULT_TIMEOUT * 1000;
	c->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	if (c->fd < 0 || conn_dial(c->fd, path ? path : chio_default_socket()) < 0) {
		chio_disconnect(c);
		return NULL;
	}
	return c;
}

void chio_disconnect(struct chio *c)
{
	int saved = errno;

	if (!c)
		return;
	if (c->fd >= 0)
		close(c->fd);
	chio_conn_forget_input(c);
	buffer_free(&c->in);
	buffer_free(&c->out);
	buffer_free(&c->watched);
	free(c);
	errno = saved;
}

void chio_conn_forget_input(struct chio *c)
{
	buffer_free(&c->held);
	chio_typed_clear(&c->typed);
	chio_typed_clear_flags(&c->typed);
	c->holding = false;
	c->last_read = 0;
}

void chio_conn_forget_line(struct chio *c)
{
	chio_conn_forget_input(c);
	buffer_free(&c->watched);
	c->line[0] = c->glob[0] = c->prompt_end = '\0';
	c->nevents = 0;
	c->full = false;
}

void chio_conn_scrub(struct chio *c)
{
	buffer_scrub(&c->in);
	buffer_scrub(&c->held);
}

void chio_conn_set_line(struct chio *c, const char *line)
{
	snprintf(c->line, sizeof(c->line), "%s", line);
}

void chio_conn_set_glob(struct chio *c, const char *glob)
{
	snprintf(c->glob, sizeof(c->glob), "%s", glob);
}

void chio_conn_set_prompt_end(struct chio *c, char byte)
{
	c->prompt_end = byte;
}

void chio_conn_clear_full(struct chio *c)
{
	c->full = false;
}

void chio_set_reply_timeout(struct chio *c, int timeout)
{
	c->reply_timeout = timeout;
}

const char *chio_errmsg(const struct chio *c)
{
	return c->errmsg;
}

const char *chio_line(const struct chio *c)
{
	return c->line;
}

int chio_fd(const struct chio *c)
{
	return c->fd;
}

int chio_poll_events(const struct chio *c)
{
	return c->out.len > 0 ? POLLIN | POLLOUT : POLLIN;
}

int chio_conn_fail(struct chio *c, int error, const char *text)
{
	if (c->fatal) {
		errno = c->fatal_errno;
		return c->fatal;
	}
	snprintf(c->errmsg, sizeof(c->errmsg), "%s", text && *text ? text : chio_strerror(error));
	return error;
}

int chio_conn_die(struct chio *c, int error, const char *text)
{
	char buf[128];

	if (!c->fatal) {
		c->fatal_errno = errno;
		if (error == CHIO_ESYSTEM) {
			/*
			 * glibc and musl disagree about strerror_r(), but both have a thread-safe
			 * %m.
			 */
			snprintf(buf, sizeof(buf), "%m");
			text = buf;
		}
		c->fatal = chio_conn_fail(c, error, text);
	}
	errno = c->fatal_errno;
	return c->fatal;
}

static int conn_send(struct chio *c)
{
	while (c->out.len > 0) {
		ssize_t n = send(c->fd, buffer_data(&c->out), c->out.len, MSG_NOSIGNAL);

		/*
		 * If chiod has closed, drop the data. Reading will report the close, after any
		 * error that chiod sent first.
		 */
		if (n < 0 && (errno == EPIPE || errno == ECONNRESET))
			n = (ssize_t)c->out.len;
		if (n >= 0)
			buffer_drop(&c->out, (size_t)n);
		else if (errno == EAGAIN)
			break;
		else if (errno != EINTR)
			return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	}
	return 0;
}

static int conn_queue(struct chio *c, const char *head, const void *payload, size_t len)
{
	if (c->fatal || c->out.len >= QUEUE_MAX)
		return chio_conn_fail(c, CHIO_EAGAIN, "too many requests are waiting to be sent");
	if (!buffer_try_add(&c->out, head, strlen(head)) ||
	    !buffer_try_add(&c->out, payload, len) || !buffer_try_add(&c->out, "\n", 1))
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	c->sent++;
	return conn_send(c);
}

/* Returns NULL if chiod would read `request` as exactly one request, and otherwise the reason. */
static const char *conn_check_request(const char *request, int len)
{
	if (len < 0 || len > CONN_REQUEST_MAX)
		return "the request is longer than 1024 bytes";
	for (int i = 0; i < len; i++)
		if ((unsigned char)request[i] < ' ' || request[i] == '\177')
			return "the request holds a control character";
	if (len == 0 || request[0] == ' ')
		return "the request doesn't begin with a verb";
	if (strcspn(request, " ") == strlen("write") && strncasecmp(request, "write", 5) == 0)
		return "a write needs its payload: use chio_write() or chio_submit_write()";
	return NULL;
}

int chio_conn_vsubmit(struct chio *c, const char *format, va_list args)
{
	char request[CONN_REQUEST_MAX + 1];
	int len = vsnprintf(request, sizeof(request), format, args);
	const char *fault = conn_check_request(request, len);

	return fault ? chio_conn_fail(c, CHIO_EINVAL, fault) : conn_queue(c, request, NULL, 0);
}

int chio_submit(struct chio *c, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	int rc = chio_conn_vsubmit(c, format, args);
	va_end(args);
	return rc;
}

int chio_submit_write(struct chio *c, const void *data, size_t len)
{
	char head[32];

	if (len > CHIO_PAYLOAD_MAX)
		return chio_conn_fail(c, CHIO_EINVAL, "the payload is longer than 1048576 bytes");
	snprintf(head, sizeof(head), "write %zu\n", len);
	return conn_queue(c, head, data, len);
}

void chio_conn_claim_replies(struct chio *c)
{
	c->last_blocking = c->sent;
}

int chio_conn_submit_read(struct chio *c, size_t size)
{
	int rc = chio_submit(c, "read %zu", size);

	if (rc == 0)
		c->last_read = c->sent;
	return rc;
}

size_t chio_conn_take_held(struct chio *c, void *buf, size_t size)
{
	return buffer_take(&c->held, buf, size);
}

void chio_conn_finish_held(struct chio *c)
{
	c->holding = false;
}

static int conn_note_reply(struct chio *c)
{
	const struct chio_msg *msg = &c->msg;

	/* An error reply to no request is chiod's reason for refusing the connection. */
	if (c->answered == c->sent)
		return msg->error ? chio_conn_die(c, CHIO_ECLOSED, msg->text)
				  : chio_conn_die(c, CHIO_EPROTO,
						  "chiod sent a reply when no request was waiting");
	c->answered++;
	if (msg->kind == CHIO_REPLY_FULL)
		c->full = true;
	if (c->answered == c->last_read && msg->kind == CHIO_REPLY_DATA) {
		if (!buffer_try_add(&c->held, msg->data, msg->len))
			return chio_conn_die(c, CHIO_ESYSTEM, NULL);
		c->held_why = msg->why;
		c->holding = true;
	}
	return 0;
}

static void conn_note_event(struct chio *c)
{
	const struct chio_msg *msg = &c->msg;

	if (msg->kind == CHIO_EVENT_OUTPUT || msg->kind == CHIO_EVENT_HANGUP)
		c->full = false;
	if (msg->kind == CHIO_EVENT_HANGUP)
		c->hangups++;
	if (msg->kind == CHIO_EVENT_ACCEPT)
		snprintf(c->line, sizeof(c->line), "%.*s", (int)strcspn(msg->text, " "), msg->text);
}

static int conn_fill(struct chio *c)
{
	uint8_t *space = buffer_try_reserve(&c->in, RECEIVE_SIZE);

	if (!space)
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);

	ssize_t n = recv(c->fd, space, RECEIVE_SIZE, 0);

	if (n > 0)
		buffer_commit(&c->in, (size_t)n);
	else if (n == 0 || errno == ECONNRESET)
		return chio_conn_die(c, CHIO_ECLOSED, NULL);
	else if (errno == EAGAIN)
		return CHIO_EAGAIN;
	else if (errno != EINTR)
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	return 0;
}

/* Takes one message from the socket into c->msg, without waiting. */
static int conn_receive(struct chio *c)
{
	int len, rc = c->fatal ? chio_conn_fail(c, c->fatal, NULL) : conn_send(c);

	if (rc < 0)
		return rc;
	while ((len = chio_msg_parse(&c->msg, (const char *)buffer_data(&c->in), c->in.len)) == 0) {
		rc = conn_fill(c);
		if (rc < 0)
			return rc;
	}
	if (len < 0)
		return chio_conn_die(c, len, NULL);
	buffer_drop(&c->in, (size_t)len);
	if (c->msg.kind < CHIO_EVENT_OTHER)
		return conn_note_reply(c);
	conn_note_event(c);
	return 0;
}

bool chio_conn_take_event(struct chio *c, enum chio_kind kind)
{
	for (size_t i = 0; i < c->nevents; i++) {
		if (c->events[i] != kind)
			continue;
		c->nevents--;
		memmove(c->events + i, c->events + i + 1, (c->nevents - i) * sizeof(c->events[0]));
		return true;
	}
	return false;
}

static int conn_remember_event(struct chio *c)
{
	const struct chio_msg *msg = &c->msg;

	if (msg->kind <= CHIO_EVENT_OTHER)
		return 0;
	if (c->watched.len + msg->len > WATCHED_MAX) {
		errno = ENOBUFS;
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	}
	if (!buffer_try_add(&c->watched, msg->data, msg->len))
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	chio_conn_take_event(c, msg->kind);
	c->events[c->nevents++] = msg->kind;
	return 0;
}

static void conn_recall_event(struct chio *c)
{
	enum chio_kind kind = c->events[0];
	size_t len = kind == CHIO_EVENT_DATA ? c->watched.len : 0;

	chio_conn_take_event(c, kind);
	chio_msg_make_event(&c->msg, kind, kind == CHIO_EVENT_ACCEPT ? c->line : "",
			    (const char *)buffer_data(&c->watched), len);
	buffer_drop(&c->watched, len);
}

int chio_next(struct chio *c, const struct chio_msg **msg)
{
	int rc = 0;

	if (c->nevents > 0) {
		conn_recall_event(c);
	} else {
		do
			rc = conn_receive(c);
		while (rc == 0 && c->msg.kind < CHIO_EVENT_OTHER &&
		       c->answered <= c->last_blocking);
	}
	if (rc == 0 && c->msg.kind == CHIO_EVENT_ACCEPT)
		c->glob[0] = '\0';
	*msg = rc == 0 ? &c->msg : NULL;
	return rc;
}

static int64_t conn_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t chio_conn_deadline(int timeout)
{
	return timeout < 0 ? CONN_NEVER : conn_now() + (int64_t)timeout * 1000;
}

bool chio_conn_expired(int64_t deadline)
{
	return conn_now() >= deadline;
}

static int conn_poll(struct chio *c, int64_t deadline)
{
	struct pollfd pfd = {.fd = c->fd, .events = (short)chio_poll_events(c)};
	int64_t left = deadline - conn_now();

	if (left <= 0)
		return chio_conn_fail(c, CHIO_ETIMEDOUT, NULL);
	if (poll(&pfd, 1, deadline == CONN_NEVER ? -1 : (int)((left + 999) / 1000)) < 0 &&
	    errno != EINTR)
		return chio_conn_die(c, CHIO_ESYSTEM, NULL);
	return 0;
}

int chio_conn_step(struct chio *c, int64_t deadline)
{
	int rc;

	while ((rc = conn_receive(c)) == CHIO_EAGAIN) {
		rc = conn_poll(c, deadline);
		if (rc < 0)
			return rc;
	}
	return rc < 0 ? rc : conn_remember_event(c);
}

int chio_wait(struct chio *c, const struct chio_msg **msg, int timeout)
{
	int64_t deadline = chio_conn_deadline(timeout);
	int rc;

	while ((rc = chio_next(c, msg)) == CHIO_EAGAIN) {
		rc = conn_poll(c, deadline);
		if (rc < 0)
			break;
	}
	return rc;
}
