/* A PTY that stands in for a serial port. Opening it is a call. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/reserve.h"
#include "common/rundir.h"
#include "common/tty/opens.h"
#include "common/tty/pty.h"
#include "common/xalloc.h"
#include "dccd/port.h"
#include "dccd/terminal.h"

#define RETRY_TIME SEC           /* when no PTY could be made */
#define RECHECK_TIME (50 * MSEC) /* inotify tells of a close before the master shows it */
#define LAST_READS 64            /* of what a caller left behind; more than a PTY holds */
#define READS_AT_ONCE 8

struct pty_terminal {
	struct terminal base;
	struct port *port;
	char *link;
	int master; /* -1 while none can be had */
	char slave[PTY_PATH_SIZE];
	struct opens *opens;
	struct event *timer;
	int error; /* as last logged */
};

static int open_slave(const char *path)
{
	return open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
}

static void release(struct pty_terminal *t)
{
	opens_destroy(t->opens);
	t->opens = NULL;
	if (t->master >= 0)
		close(t->master);
	t->master = -1;
}

static void on_opens(void *arg);

static bool set_up(struct pty_terminal *t, const struct winsize *size)
{
	int slave;

	t->master = reserve_check() == 0 ? pty_open(t->slave) : -1;
	if (t->master < 0)
		return false;
	pty_make_raw(t->master);
	ioctl(t->master, TIOCSWINSZ, size);
	/* Until it has been opened once, a closed slave looks to the master like an open one. */
	slave = open_slave(t->slave);
	if (slave < 0)
		return false;
	close(slave);
	t->opens = opens_create(t->slave, on_opens, t);
	return t->opens != NULL && access_apply(t->slave, &port_config(t->port)->access) == 0 &&
	       rundir_symlink(t->slave, t->link) == 0;
}

/* Puts a new PTY behind the symlink, and only then closes the old one. */
static void replace(struct pty_terminal *t)
{
	struct pty_terminal old = *t;
	struct winsize size = {0};

	if (old.master >= 0)
		ioctl(old.master, TIOCGWINSZ, &size);
	t->opens = NULL;
	if (set_up(t, &size)) {
		t->error = 0;
	} else {
		int error = errno;

		if (error != t->error)
			log_warn("port %s: cannot make %s, and will keep trying: %s",
				 port_config(t->port)->name, t->link, pty_strerror(error));
		t->error = error;
		release(t);
		if (old.master >= 0)
			unlink(t->link);
		loop_at(t->timer, loop_now() + RETRY_TIME);
	}
	release(&old);
}

/*
 * Throws away what the caller hasn't read. Returns false if the slave can't be
 * opened: screen leaves it exclusive, and only a descriptor of it can undo that.
 * (TCSAFLUSH on the master would do it too, but waits for a blocked writer.)
 */
static bool flush_slave(struct pty_terminal *t, bool unlock)
{
	int slave = open_slave(t->slave);

	tcflush(t->master, TCOFLUSH);
	if (slave < 0)
		return false;
	opens_own(t->opens);
	tcflush(slave, TCIFLUSH);
	if (unlock) {
		ioctl(slave, TIOCNXCL);
		tcflow(slave, TCOON);
	}
	close(slave);
	pty_status(t->master); /* or this flush would be taken for the caller's */
	return true;
}

/* Returns the length of a packet, 0 if there is none yet, or -1 if the slave is closed too. */
static ssize_t read_packet(struct pty_terminal *t)
{
	uint8_t packet[PTY_READ_SIZE];
	ssize_t len = read(t->master, packet, sizeof(packet));

	if (len <= 0)
		return len < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
	if (packet[0] == TIOCPKT_DATA)
		port_keys(t->port, packet + 1, len - 1);
	else if (packet[0] & TIOCPKT_FLUSHREAD)
		port_flushed(t->port);
	return len;
}

static void end_call(struct pty_terminal *t)
{
	for (int i = 0; i < LAST_READS && read_packet(t) > 0; i++)
		continue;
	port_end_call(t->port);
}

static bool closed(const struct pty_terminal *t)
{
	struct pollfd master = {.fd = t->master};

	return poll(&master, 1, 0) == 1 && master.revents & POLLHUP;
}

/* Nothing of one caller's may reach the next. */
static void clean_up(struct pty_terminal *t)
{
	if (!flush_slave(t, true))
		replace(t);
	else if (closed(t))
		pty_make_raw(t->master);
}

static void review(struct pty_terminal *t)
{
	struct opens_news news = opens_news(t->opens);
	int unread = 0;
	bool gone;

	/* What waits to be read may be either caller's, and is safer taken for the first's. */
	if (news.reopened && port_in_call(t->port)) {
		end_call(t);
		flush_slave(t, false);
	}
	gone = closed(t);
	if (gone || !port_in_call(t->port))
		opens_correct(t->opens, gone);
	if (!port_in_call(t->port)) {
		ioctl(t->master, FIONREAD, &unread);
		if ((gone && !news.opened && unread == 0) || !port_begin_call(t->port, t->master))
			return;
	}
	if (gone) {
		end_call(t);
		clean_up(t);
	}
}

static void on_opens(void *arg)
{
	struct pty_terminal *t = arg;

	review(t);
	if (port_in_call(t->port)) {
		port_check_size(t->port);
		loop_at(t->timer, loop_now() + RECHECK_TIME);
	}
}

static void pty_review(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (t->master < 0)
		replace(t);
	else
		review(t);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	pty_review(arg);
}

static bool pty_present(const struct terminal *terminal)
{
	return ((const struct pty_terminal *)terminal)->master >= 0;
}

static void pty_read(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;
	ssize_t len;
	int reads = 0;

	do
		len = read_packet(t);
	while (len > PTY_READ_SIZE / 2 && ++reads < READS_AT_ONCE);
	if (len < 0)
		review(t);
}

static bool pty_same_caller(struct terminal *terminal)
{
	return !opens_reopened(((struct pty_terminal *)terminal)->opens);
}

static void pty_flush(struct terminal *terminal, int which)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (which == TCIFLUSH)
		tcflush(t->master, TCIFLUSH);
	else
		flush_slave(t, false);
}

static void pty_hang_up(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	end_call(t);
	replace(t);
}

static const char *pty_configure(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (t->master >= 0 && access_apply(t->slave, &port_config(t->port)->access) < 0)
		return strerror(errno);
	return NULL;
}

static void pty_destroy(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (t->master >= 0)
		unlink(t->link);
	release(t);
	loop_free(&t->timer);
	free(t->link);
	free(t);
}

struct terminal *pty_terminal_create(struct port *port, const char *folder)
{
	static const struct terminal_ops ops = {
		.destroy = pty_destroy,
		.configure = pty_configure,
		.review = pty_review,
		.present = pty_present,
		.read = pty_read,
		.same_caller = pty_same_caller,
		.flush = pty_flush,
		.hang_up = pty_hang_up,
	};
	struct pty_terminal *t = xcalloc(1, sizeof(*t));

	t->base.ops = &ops;
	t->port = port;
	t->link = xasprintf("%s/%s", folder, port_config(port)->name);
	t->master = -1;
	t->timer = loop_timer(on_timer, t);
	replace(t);
	return &t->base;
}
