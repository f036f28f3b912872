#include "dccd/terminal/socket_terminal.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/xalloc.h"

#define READ_SIZE 4096

static bool in_call(const struct terminal *t)
{
	return t != NULL && t->user->in_call(t->arg);
}

static void terminal_hang_up(struct terminal *t)
{
	const struct terminal_socket *socket = t->config->socket;

	t->user->end_call(t->arg);
	socket->hung_up(socket->arg);
}

static void terminal_read(struct terminal *t)
{
	uint8_t keys[READ_SIZE];
	const struct terminal_socket *socket = t->config->socket;
	ssize_t len = read(socket->fd, keys, sizeof(keys));

	if (len > 0 && !socket->take_keys(socket->arg, keys, len))
		t->user->keys(t->arg, keys, len);
	else if (len == 0 || (len < 0 && errno != EAGAIN && errno != EINTR))
		terminal_hang_up(t);
}

static struct winsize terminal_size(const struct terminal *t)
{
	const struct terminal_socket *socket = t->config->socket;

	return (struct winsize){.ws_row = socket->rows, .ws_col = socket->cols};
}

static void terminal_destroy(struct terminal *t)
{
	struct terminal_socket *socket = t->config->socket;

	free(t);
	socket->terminal = NULL;
	socket->hung_up(socket->arg);
}

static const char *terminal_configure(struct terminal *t)
{
	return NULL;
}

static bool terminal_present(const struct terminal *t)
{
	return true;
}

/* The one call can't be put off by the input of an earlier one, so there is nothing to check. */
static void terminal_check(struct terminal *t)
{
}

/* What has been written to a socket can't be taken back, so the owner keeps its buffer small. */
static void terminal_flush(struct terminal *t, int which)
{
}

struct terminal *socket_terminal_create(const struct port_config *config,
					const struct terminal_user *user, void *arg)
{
	static const struct terminal_ops ops = {
		.destroy = terminal_destroy,
		.configure = terminal_configure,
		.check = terminal_check,
		.present = terminal_present,
		.read = terminal_read,
		.size = terminal_size,
		.flush = terminal_flush,
		.hang_up = terminal_hang_up,
	};
	struct terminal *t = xmalloc(sizeof(*t));

	*t = (struct terminal){.ops = &ops, .config = config, .user = user, .arg = arg};
	config->socket->terminal = t;
	return t;
}

void socket_terminal_begin_call(struct terminal_socket *socket)
{
	struct terminal *t = socket->terminal;

	if (t != NULL && !in_call(t))
		t->user->begin_call(t->arg, t, socket->fd, false);
}

void socket_terminal_resized(struct terminal_socket *socket)
{
	if (in_call(socket->terminal))
		socket->terminal->user->check_size(socket->terminal->arg);
}

void socket_terminal_break(struct terminal_socket *socket)
{
	struct terminal *t = socket->terminal;

	if (in_call(t))
		terminal_read(t);
	if (in_call(t))
		t->user->mark(t->arg, CTL_CBREAK);
}
