#include "tests/fuzz/fake_terminal.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include <bsd/sys/queue.h>

#include "common/xalloc.h"
#include "dccd/pty_dir.h"
#include "dccd/terminal/kinds.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fuzz.h"

#define BUFFER 4096     /* as small as a tty's */
#define BAUD_REFUSED 75 /* as by a device that can't do it */

struct fake_terminal {
	struct terminal base;
	LIST_ENTRY(fake_terminal) entry;
	int fd, far_end;
	bool attached;
};

struct pty_dir {
	char *path;
};

static LIST_HEAD(, fake_terminal) terminals = LIST_HEAD_INITIALIZER(terminals);

struct pty_dir *pty_dir_take(const char *path)
{
	struct pty_dir *dir = xmalloc(sizeof(*dir));

	dir->path = xstrdup(path);
	return dir;
}

void pty_dir_release(struct pty_dir *dir)
{
	free(dir->path);
	free(dir);
}

const char *pty_dir_path(const struct pty_dir *dir)
{
	return dir->path;
}

void pty_dir_record(struct pty_dir *dir, const struct port_config *ports, size_t count)
{
}

static void disconnect(struct fake_terminal *t)
{
	if (t->fd < 0)
		return;
	close(t->fd);
	close(t->far_end);
	t->fd = t->far_end = -1;
}

static void destroy(struct terminal *base)
{
	struct fake_terminal *t = (struct fake_terminal *)base;

	LIST_REMOVE(t, entry);
	disconnect(t);
	free(t);
}

static const char *configure(struct terminal *base)
{
	return base->config->format.baud == BAUD_REFUSED ? "the device can't" : NULL;
}

static void check(struct terminal *base)
{
	struct fake_terminal *t = (struct fake_terminal *)base;
	int fds[2];

	if (t->attached == base->user->in_call(base->arg))
		return;
	if (!t->attached) {
		t->base.user->end_call(t->base.arg);
		return;
	}
	if (t->fd < 0) {
		require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds) == 0);
		setsockopt(fds[0], SOL_SOCKET, SO_SNDBUF, &(int){BUFFER}, sizeof(int));
		t->fd = fds[0];
		t->far_end = fds[1];
	}
	t->base.user->begin_call(t->base.arg, base, t->fd, base->config->device == NULL);
}

static bool present(const struct terminal *base)
{
	return true;
}

static void update_modem(struct terminal *base)
{
	require((base->user->modem_outputs(base->arg) & ~MODEM_OUTPUTS) == 0);
}

static void read_keys(struct terminal *base)
{
	struct fake_terminal *t = (struct fake_terminal *)base;
	uint8_t keys[BUFFER];
	ssize_t len = read(t->fd, keys, sizeof(keys));

	if (len > 0)
		t->base.user->keys(t->base.arg, keys, (size_t)len);
}

static void flush(struct terminal *base, int which)
{
}

static void hang_up(struct terminal *base)
{
	base->user->end_call(base->arg);
	check(base);
}

struct terminal *terminal_create(const struct port_config *config, const char *pty_dir,
				 const struct terminal_user *user, void *arg)
{
	static const struct terminal_ops ops = {
		.destroy = destroy,
		.configure = configure,
		.check = check,
		.present = present,
		.update_modem = update_modem,
		.read = read_keys,
		.flush = flush,
		.hang_up = hang_up,
	};
	struct fake_terminal *t = xmalloc(sizeof(*t));

	*t = (struct fake_terminal){.base = {&ops, config, user, arg}, .fd = -1, .far_end = -1};
	LIST_INSERT_HEAD(&terminals, t, entry);
	return &t->base;
}

static struct fake_terminal *find(const struct port *port)
{
	struct fake_terminal *t;

	LIST_FOREACH(t, &terminals, entry)
		if (t->base.arg == port)
			break;
	return t;
}

void fake_terminal_attach(struct port *port, bool attached)
{
	struct fake_terminal *t = find(port);

	if (t == NULL)
		return;
	t->attached = attached;
	check(&t->base);
}

void fake_terminal_mark(struct port *port, enum control code)
{
	if (port_in_call(port))
		find(port)->base.user->mark(port, code);
}

void fake_terminal_flush(struct port *port)
{
	if (port_in_call(port))
		find(port)->base.user->flushed(port);
}

void fake_terminal_modem(struct port *port, unsigned lines)
{
	struct fake_terminal *t = find(port);

	if (t != NULL)
		t->base.user->modem_inputs(port, lines);
}

void fake_terminal_type(struct port *port, const void *keys, size_t len)
{
	struct fake_terminal *t = find(port);

	if (t != NULL && t->far_end >= 0)
		send(t->far_end, keys, len, 0);
}

size_t fake_terminal_read(struct port *port)
{
	struct fake_terminal *t;
	uint8_t text[BUFFER];
	size_t total = 0;
	ssize_t len;

	fake_loop_settle();
	while ((t = find(port)) != NULL && t->far_end >= 0 &&
	       (len = read(t->far_end, text, sizeof(text))) > 0) {
		total += (size_t)len;
		fake_loop_settle();
	}
	return total;
}
