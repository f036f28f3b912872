#include "tests/fuzz/fake_terminal.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include <bsd/sys/queue.h>

#include "common/xalloc.h"
#include "dccd/pty_dir.h"
#include "dccd/terminal.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fuzz.h"

#define BUFFER 4096     /* as small as a tty's */
#define BAUD_REFUSED 75 /* as by a device that can't do it */

struct fake_terminal {
	struct terminal base;
	LIST_ENTRY(fake_terminal) entry;
	struct port *port;
	int fd, caller;
	bool attached;
};

struct folder {
	char *path;
};

static LIST_HEAD(, fake_terminal) terminals = LIST_HEAD_INITIALIZER(terminals);

struct folder *folder_take(const char *path)
{
	struct folder *folder = xmalloc(sizeof(*folder));

	folder->path = xstrdup(path);
	return folder;
}

void folder_release(struct folder *folder)
{
	free(folder->path);
	free(folder);
}

const char *folder_path(const struct folder *folder)
{
	return folder->path;
}

void folder_record(struct folder *folder, const struct port_config *ports, size_t count)
{
}

static void disconnect(struct fake_terminal *t)
{
	if (t->fd < 0)
		return;
	close(t->fd);
	close(t->caller);
	t->fd = t->caller = -1;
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
	const struct port *port = ((struct fake_terminal *)base)->port;

	return port_config(port)->format.baud == BAUD_REFUSED ? "the device can't" : NULL;
}

static void review(struct terminal *base)
{
	struct fake_terminal *t = (struct fake_terminal *)base;
	int fds[2];

	if (t->attached == port_in_call(t->port))
		return;
	if (!t->attached) {
		port_end_call(t->port);
		return;
	}
	if (t->fd < 0) {
		require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds) == 0);
		setsockopt(fds[0], SOL_SOCKET, SO_SNDBUF, &(int){BUFFER}, sizeof(int));
		t->fd = fds[0];
		t->caller = fds[1];
	}
	port_begin_call(t->port, t->fd);
}

static bool present(const struct terminal *base)
{
	return true;
}

static void drive(struct terminal *base)
{
	require((port_outputs(((struct fake_terminal *)base)->port) & ~MODEM_OUTPUTS) == 0);
}

static void read_keys(struct terminal *base)
{
	struct fake_terminal *t = (struct fake_terminal *)base;
	uint8_t keys[BUFFER];
	ssize_t len = read(t->fd, keys, sizeof(keys));

	if (len > 0)
		port_keys(t->port, keys, (size_t)len);
}

static void flush(struct terminal *base, int which)
{
}

static void hang_up(struct terminal *base)
{
	port_end_call(((struct fake_terminal *)base)->port);
	review(base);
}

struct terminal *device_terminal_create(struct port *port)
{
	static const struct terminal_ops ops = {
		.destroy = destroy,
		.configure = configure,
		.review = review,
		.present = present,
		.drive = drive,
		.read = read_keys,
		.flush = flush,
		.hang_up = hang_up,
	};
	struct fake_terminal *t = xmalloc(sizeof(*t));

	*t = (struct fake_terminal){.base = {&ops}, .port = port, .fd = -1, .caller = -1};
	LIST_INSERT_HEAD(&terminals, t, entry);
	return &t->base;
}

struct terminal *pty_terminal_create(struct port *port, const char *folder)
{
	return device_terminal_create(port);
}

static struct fake_terminal *find(const struct port *port)
{
	struct fake_terminal *t;

	LIST_FOREACH(t, &terminals, entry)
		if (t->port == port)
			break;
	return t;
}

void fake_terminal_attach(struct port *port, bool attached)
{
	struct fake_terminal *t = find(port);

	if (t == NULL)
		return;
	t->attached = attached;
	review(&t->base);
}

void fake_terminal_type(struct port *port, const void *keys, size_t len)
{
	struct fake_terminal *t = find(port);

	if (t != NULL && t->caller >= 0)
		send(t->caller, keys, len, 0);
}

size_t fake_terminal_read(struct port *port)
{
	struct fake_terminal *t;
	uint8_t text[BUFFER];
	size_t total = 0;
	ssize_t len;

	fake_loop_settle();
	while ((t = find(port)) != NULL && t->caller >= 0 &&
	       (len = read(t->caller, text, sizeof(text))) > 0) {
		total += (size_t)len;
		fake_loop_settle();
	}
	return total;
}
