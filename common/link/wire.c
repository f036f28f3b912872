#include "common/link/wire.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/buffer.h"
#include "common/link/tls.h"
#include "common/loop.h"
#include "common/tty/tty.h"
#include "common/xalloc.h"

/*
 * How much ciphertext to read at a time. Its plaintext, with that of a 16 KiB record begun in an
 * earlier read, must fit in WIRE_READ_ROOM.
 */
#define TLS_READ_SIZE (WIRE_READ_ROOM - 32768)

struct wire {
	int fd, out_fd; /* they differ only for a pair */
	bool tty;
	bool obeys_xoff, stopped; /* see tty_leaves_flow_keys() */
	bool restore;             /* see wire_restore_at_end() */
	struct tty_modes modes;
	char *where;
	char *why;
	struct tls *tls;
	struct buffer in, out; /* with TLS, both hold ciphertext */
	struct event *reader, *writer;
	const struct wire_owner *owner;
	void *arg;
	wire_tap_fn *tap;
	void *tap_arg;
};

static bool is_socket(const struct wire *wire)
{
	return !wire->tty && wire->fd == wire->out_fd;
}

static void fail(struct wire *wire, const char *why)
{
	if (wire->why == NULL && why != NULL)
		wire->why = xstrdup(why);
}

/* Turns the result of read() or write() into a byte count, and records any error. */
static size_t check_result(struct wire *wire, ssize_t result)
{
	if (result >= 0)
		return result;
	if (errno != EAGAIN && errno != EINTR)
		fail(wire, strerror(errno));
	return 0;
}

static size_t take_flow_keys(struct wire *wire, void *buf, size_t len)
{
	len = tty_take_flow_keys(buf, len, &wire->stopped);
	loop_enable(wire->writer, !wire->stopped && wire->out.len > 0);
	return len;
}

static size_t read_fd(struct wire *wire, void *buf, size_t size)
{
	ssize_t result = read(wire->fd, buf, size);

	if (result > 0 && wire->tap != NULL)
		wire->tap(wire->tap_arg, buf, result);
	if (result == 0)
		fail(wire, wire->tty ? "the device hung up" : "the peer closed the connection");
	if (result > 0 && wire->obeys_xoff)
		return take_flow_keys(wire, buf, result);
	return check_result(wire, result);
}

static size_t write_fd(struct wire *wire, const void *buf, size_t len)
{
	return check_result(wire, is_socket(wire) ? send(wire->fd, buf, len, MSG_NOSIGNAL)
						  : write(wire->out_fd, buf, len));
}

static void fill_input(struct wire *wire)
{
	if (wire->in.len == 0 && wire->why == NULL)
		buffer_commit(&wire->in, read_fd(wire, buffer_reserve(&wire->in, TLS_READ_SIZE),
						 TLS_READ_SIZE));
}

static void flush(struct wire *wire)
{
	if (wire->out.len == 0)
		return;
	buffer_drop(&wire->out, write_fd(wire, buffer_data(&wire->out), wire->out.len));
	loop_enable(wire->writer, wire->out.len > 0);
}

static void on_readable(int fd, short what, void *arg)
{
	struct wire *wire = arg;

	wire->owner->readable(wire->arg);
}

static void on_writable(int fd, short what, void *arg)
{
	struct wire *wire = arg;
	size_t before = wire->out.len;

	flush(wire);
	if (wire->out.len < before || wire->why != NULL)
		wire->owner->progress(wire->arg);
}

static struct wire *create(int fd, int out_fd, bool tty, const char *where)
{
	struct wire *wire = xcalloc(1, sizeof(*wire));

	wire->fd = fd;
	wire->out_fd = out_fd;
	wire->tty = tty;
	wire->obeys_xoff = tty && tty_leaves_flow_keys(fd);
	wire->where = xstrdup(where);
	wire->reader = loop_watch(fd, EV_READ, on_readable, wire);
	wire->writer = loop_watch(out_fd, EV_WRITE, on_writable, wire);
	return wire;
}

struct wire *wire_create_socket(int fd, const char *where)
{
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
	return create(fd, fd, false, where);
}

struct wire *wire_create_tty(int fd, const char *where)
{
	return create(fd, fd, true, where);
}

struct wire *wire_create_pair(int in, int out, const char *where)
{
	evutil_make_socket_nonblocking(in);
	evutil_make_socket_nonblocking(out);
	return create(in, out, isatty(in), where);
}

static void close_socket(struct wire *wire)
{
	if (wire->tls != NULL)
		tls_destroy(wire->tls);
	flush(wire);
	/* Closing with unread input sends a TCP reset, which could lose what we just sent. */
	recv(wire->fd, buffer_reserve(&wire->in, TLS_READ_SIZE), TLS_READ_SIZE, 0);
}

void wire_restore_at_end(struct wire *wire, const struct tty_modes *modes)
{
	wire->restore = true;
	wire->modes = *modes;
}

void wire_destroy(struct wire *wire)
{
	if (wire->restore)
		tty_restore(wire->fd, &wire->modes);
	if (is_socket(wire))
		close_socket(wire);
	loop_free(&wire->reader);
	loop_free(&wire->writer);
	if (wire->tty && wire->out_fd == wire->fd)
		tty_close(wire->fd);
	else
		close(wire->fd);
	if (wire->out_fd != wire->fd)
		close(wire->out_fd);
	buffer_free(&wire->in);
	buffer_free(&wire->out);
	free(wire->where);
	free(wire->why);
	free(wire);
}

void wire_set_owner(struct wire *wire, const struct wire_owner *owner, void *arg)
{
	wire->owner = owner;
	wire->arg = arg;
	loop_enable(wire->reader, true);
	event_active(wire->reader, EV_READ, 0);
}

const char *wire_error(const struct wire *wire)
{
	return wire->why;
}

const char *wire_where(const struct wire *wire)
{
	return wire->where;
}

bool wire_is_tty(const struct wire *wire)
{
	return wire->tty;
}

void wire_set_tap(struct wire *wire, wire_tap_fn *tap, void *arg)
{
	wire->tap = tap;
	wire->tap_arg = arg;
}

size_t wire_read(struct wire *wire, void *buf, size_t size)
{
	size_t len;

	if (wire->why != NULL)
		return 0;
	if (wire->tls == NULL)
		return wire->in.len > 0 ? buffer_take(&wire->in, buf, size)
					: read_fd(wire, buf, size);
	len = tls_read(wire->tls, buf, size);
	if (len == 0 && tls_error(wire->tls) == NULL) {
		fill_input(wire);
		len = tls_read(wire->tls, buf, size);
	}
	fail(wire, tls_error(wire->tls));
	return len;
}

void wire_write(struct wire *wire, const void *buf, size_t len)
{
	bool waiting = event_pending(wire->writer, EV_WRITE, NULL);
	size_t sent;

	if (wire->why != NULL)
		return;
	if (wire->tls != NULL) {
		tls_write(wire->tls, buf, len);
		fail(wire, tls_error(wire->tls));
		if (!waiting)
			flush(wire);
		return;
	}
	sent = waiting || wire->stopped ? 0 : write_fd(wire, buf, len);
	if (sent < len) {
		buffer_add(&wire->out, (const uint8_t *)buf + sent, len - sent);
		loop_enable(wire->writer, !wire->stopped);
	}
}

size_t wire_backlog(const struct wire *wire)
{
	return wire->out.len;
}

void wire_discard_output(struct wire *wire)
{
	buffer_drop(&wire->out, wire->out.len);
	loop_enable(wire->writer, false);
	tty_discard_output(wire->out_fd);
	/* Noise can look like XOFF, and no XON would follow it. */
	wire->stopped = false;
	tty_resume_output(wire->out_fd);
}

void wire_set_break(struct wire *wire, bool on)
{
	if (on)
		tty_begin_break(wire->fd);
	else
		tty_end_break(wire->fd);
}

int wire_peek(struct wire *wire)
{
	fill_input(wire);
	return wire->in.len > 0 ? *buffer_data(&wire->in) : -1;
}

void wire_start_tls_client(struct wire *wire, const char *name, const struct key *key)
{
	wire->tls = tls_create_client(name, key, &wire->in, &wire->out);
	tls_handshake(wire->tls);
	fail(wire, tls_error(wire->tls));
	flush(wire);
}

void wire_start_tls_server(struct wire *wire, const char *key_dir)
{
	wire->tls = tls_create_server(key_dir, &wire->in, &wire->out);
}

void wire_abandon_tls(struct wire *wire)
{
	tls_destroy(wire->tls);
	wire->tls = NULL;
}

bool wire_handshake(struct wire *wire)
{
	bool done;

	if (wire->tls == NULL)
		return true;
	fill_input(wire);
	if (wire->why != NULL)
		return false;
	done = tls_handshake(wire->tls);
	fail(wire, tls_error(wire->tls));
	flush(wire);
	return done;
}

const char *wire_name(const struct wire *wire)
{
	return wire->tls != NULL ? tls_name(wire->tls) : NULL;
}

const struct key *wire_key(const struct wire *wire)
{
	return wire->tls != NULL ? tls_key(wire->tls) : NULL;
}
