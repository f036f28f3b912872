#include "dccd/terminal/pty_terminal.h"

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

#define RETRY_TIME SEC /* how often to retry when no PTY can be made */
/* Inotify reports a close before the master shows it, so check again after this long. */
#define RECHECK_TIME (50 * MSEC)
/* The most reads with which to empty the PTY when a call ends. This is more than it can hold. */
#define LAST_READS 64
#define READS_AT_ONCE 8

struct pty_terminal {
	struct terminal base;
	char *link;
	int master; /* -1 while no PTY can be made */
	char slave[PTY_PATH_SIZE];
	struct opens *opens;
	struct event *timer;
	int error; /* the errno last logged, or 0 */
};

static bool in_call(const struct pty_terminal *t)
{
	return t->base.user->in_call(t->base.arg);
}

static int open_slave(const char *path)
{
	return open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
}

static void close_pty(struct pty_terminal *t)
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
	/*
	 * Open and close the slave once, because the master shows no hang-up until that has
	 * happened.
	 */
	slave = open_slave(t->slave);
	if (slave < 0)
		return false;
	close(slave);
	t->opens = opens_create(t->slave, on_opens, t);
	return t->opens != NULL && access_apply(t->slave, &t->base.config->access) == 0 &&
	       rundir_symlink(t->slave, t->link) == 0;
}

/* Puts a new PTY behind the symlink, and only then closes the old one. */
static void replace_pty(struct pty_terminal *t)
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
				 t->base.config->name, t->link, pty_strerror(error));
		t->error = error;
		close_pty(t);
		if (old.master >= 0)
			unlink(t->link);
		loop_at(t->timer, loop_now() + RETRY_TIME);
	}
	close_pty(&old);
}

/*
 * Discards output that the slave's program hasn't read. With `unlock`, also undoes TIOCEXCL and
 * stopped output. Returns false if the slave can't be opened, as when screen has left it in
 * exclusive mode. TCSAFLUSH on the master would flush it too, but waits for a blocked writer.
 */
static bool flush_slave(struct pty_terminal *t, bool unlock)
{
	int slave = open_slave(t->slave);

	tcflush(t->master, TCOFLUSH);
	if (slave < 0)
		return false;
	opens_ignore_own(t->opens);
	tcflush(slave, TCIFLUSH);
	if (unlock) {
		ioctl(slave, TIOCNXCL);
		tcflow(slave, TCOON);
	}
	close(slave);
	pty_status(t->master); /* swallow the report of our own flush */
	return true;
}

/* Reads one packet. Returns its length, 0 if there is none yet, or -1 if the slave is closed. */
static ssize_t read_packet(struct pty_terminal *t)
{
	uint8_t packet[PTY_READ_SIZE];
	ssize_t len = read(t->master, packet, sizeof(packet));

	if (len <= 0)
		return len < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : -1;
	if (packet[0] == TIOCPKT_DATA)
		t->base.user->keys(t->base.arg, packet + 1, len - 1);
	else if (packet[0] & TIOCPKT_FLUSHREAD)
		t->base.user->flushed(t->base.arg);
	return len;
}

static void end_call(struct pty_terminal *t)
{
	for (int i = 0; i < LAST_READS && read_packet(t) > 0; i++)
		continue;
	t->base.user->end_call(t->base.arg);
}

static bool slave_closed(const struct pty_terminal *t)
{
	struct pollfd master = {.fd = t->master};

	return poll(&master, 1, 0) == 1 && master.revents & POLLHUP;
}

/* Resets or replaces the PTY, so that no output or mode of one call carries over to the next. */
static void clean_up(struct pty_terminal *t)
{
	if (!flush_slave(t, true))
		replace_pty(t);
	else if (slave_closed(t))
		pty_make_raw(t->master);
}

static void check_call(struct pty_terminal *t)
{
	struct opens_changes news = opens_take_changes(t->opens);
	int unread = 0;
	bool gone;

	/*
	 * Unread input may be from either call. It is safer to give it to the one that is ending.
	 */
	if (news.reopened && in_call(t)) {
		end_call(t);
		flush_slave(t, false);
	}
	gone = slave_closed(t);
	if (gone || !in_call(t))
		opens_correct(t->opens, gone);
	if (!in_call(t)) {
		ioctl(t->master, FIONREAD, &unread);
		if ((gone && !news.opened && unread == 0) ||
		    !t->base.user->begin_call(t->base.arg, &t->base, t->master, true))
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

	check_call(t);
	if (in_call(t)) {
		t->base.user->check_size(t->base.arg);
		loop_at(t->timer, loop_now() + RECHECK_TIME);
	}
}

static void pty_check(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (t->master < 0)
		replace_pty(t);
	else
		check_call(t);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	pty_check(arg);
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
		check_call(t);
}

/*
 * A close counts even before the next open. It wakes a writer that was blocked, and the next caller
 * could open the slave and flush it between this check and that writer's write.
 */
static bool pty_caller_left(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;
	struct opens_changes news = opens_peek_changes(t->opens);

	if (news.reopened || !news.empty)
		return news.reopened;
	/* Either the slave is still open through /dev/tty, which inotify misses, or anew. */
	if (!slave_closed(t))
		return opens_peek_changes(t->opens).reopened;
	loop_soon(t->timer);
	return true;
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
	replace_pty(t);
}

static const char *pty_configure(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (t->master >= 0 && access_apply(t->slave, &t->base.config->access) < 0)
		return strerror(errno);
	return NULL;
}

static void pty_destroy(struct terminal *terminal)
{
	struct pty_terminal *t = (struct pty_terminal *)terminal;

	if (t->master >= 0)
		unlink(t->link);
	close_pty(t);
	loop_free(&t->timer);
	free(t->link);
	free(t);
}

struct terminal *pty_terminal_create(const struct port_config *config, const char *pty_dir,
				     const struct terminal_user *user, void *arg)
{
	static const struct terminal_ops ops = {
		.destroy = pty_destroy,
		.configure = pty_configure,
		.check = pty_check,
		.present = pty_present,
		.read = pty_read,
		.caller_left = pty_caller_left,
		.flush = pty_flush,
		.hang_up = pty_hang_up,
	};
	struct pty_terminal *t = xcalloc(1, sizeof(*t));

	t->base = (struct terminal){&ops, config, user, arg};
	t->link = xasprintf("%s/%s", pty_dir, config->name);
	t->master = -1;
	t->timer = loop_timer(on_timer, t);
	replace_pty(t);
	return &t->base;
}
