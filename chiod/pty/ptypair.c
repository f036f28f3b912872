#include "chiod/pty/ptypair.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "chiod/pty/modes.h"
#include "common/reserve.h"
#include "common/xalloc.h"

/*
 * The watch for mode changes also fires at every write. If it fires BUSY_WAKES times within
 * BUSY_TIME, it is turned off for that long, and the modes are read when it is turned on again.
 */
#define BUSY_WAKES 16
#define BUSY_TIME (20 * MSEC)

static int open_slave(const struct ptypair *p, int flags)
{
	return ioctl(p->master, TIOCGPTPEER, O_RDWR | O_NOCTTY | O_CLOEXEC | flags);
}

static void announce(const struct ptypair *p)
{
	if (p->changed != NULL)
		p->changed(p->arg);
}

static void on_watch(evutil_socket_t fd, short what, void *arg)
{
	struct ptypair *p = arg;
	usec now = loop_now();

	if (now - p->counted_from >= BUSY_TIME) {
		p->counted_from = now;
		p->wakes = 0;
	}
	if (++p->wakes == BUSY_WAKES) {
		loop_enable(p->watch, false);
		loop_at(p->rest, now + BUSY_TIME);
	}
	ptypair_refresh(p);
}

static void on_rested(evutil_socket_t fd, short what, void *arg)
{
	struct ptypair *p = arg;

	if (p->watch != NULL)
		loop_enable(p->watch, true);
	ptypair_refresh(p);
}

/*
 * Every tcsetattr() wakes those who wait to write to the slave, so an
 * edge-triggered watch on it reports mode changes, and is silent when idle.
 */
static void hold_slave(struct ptypair *p)
{
	int old = p->slave;

	loop_free(&p->watch);
	p->slave = open_slave(p, O_NONBLOCK);
	if (old >= 0)
		close(old);
	if (p->slave < 0)
		return;
	p->watch = loop_watch(p->slave, EV_WRITE | EV_ET, on_watch, p);
	loop_enable(p->watch, true);
}

void ptypair_refresh(struct ptypair *p)
{
	struct termios modes = p->modes;

	/* vhangup(), which getty and login call, invalidates every descriptor of the slave. */
	if (tcgetattr(p->slave, &modes) < 0) {
		hold_slave(p);
		tcgetattr(p->master, &modes);
	}
	if (p->closed) {
		modes.c_lflag &= ~(tcflag_t)(ECHO | ECHONL | ISIG);
		modes.c_iflag = (modes.c_iflag & ~(tcflag_t)IXON) | IGNBRK;
	}
	if (modes_equal(&modes, &p->modes))
		return;
	p->modes = modes;
	announce(p);
}

void ptypair_set_closed(struct ptypair *p, bool closed)
{
	p->closed = closed;
	ptypair_refresh(p);
	/* Nobody is left to resume output that the device stopped with ^S. */
	if (closed && p->stopped)
		ptypair_restart(p);
	announce(p);
}

static void take_status(struct ptypair *p, unsigned status)
{
	p->flushes |= status & (TIOCPKT_FLUSHREAD | TIOCPKT_FLUSHWRITE);
	if (!(status & (TIOCPKT_STOP | TIOCPKT_START)))
		return;
	p->stopped = status & TIOCPKT_STOP;
	announce(p);
}

void ptypair_check_flow(struct ptypair *p)
{
	take_status(p, pty_status(p->master));
}

unsigned ptypair_take_flushes(struct ptypair *p)
{
	unsigned flushes = p->flushes;

	p->flushes = 0;
	return flushes;
}

void ptypair_ignore_flushes(struct ptypair *p, unsigned bits)
{
	ptypair_check_flow(p);
	p->flushes &= ~bits;
}

size_t ptypair_read(struct ptypair *p, uint8_t packet[PTY_READ_SIZE], size_t len)
{
	ssize_t got;

	while ((got = read(p->master, packet, len + 1)) > 0 && packet[0] != TIOCPKT_DATA)
		take_status(p, packet[0]);
	if (got < 0 && errno == EIO && p->slave < 0)
		hold_slave(p);
	return got > 0 ? got - 1 : 0;
}

bool ptypair_has_input(const struct ptypair *p)
{
	return poll(&(struct pollfd){.fd = p->slave, .events = POLLIN}, 1, 0) == 1;
}

/* A non-blocking read of 0 bytes gives EAGAIN only if another process is blocked in read(2). */
bool ptypair_has_reader(const struct ptypair *p)
{
	char nothing;

	return p->slave >= 0 && !ptypair_has_input(p) && read(p->slave, &nothing, 0) < 0 &&
	       errno == EAGAIN;
}

bool ptypair_has_session(const struct ptypair *p)
{
	pid_t session;

	return ioctl(p->master, TIOCGSID, &session) == 0;
}

unsigned ptypair_width(const struct ptypair *p)
{
	struct winsize size = {0};

	ioctl(p->master, TIOCGWINSZ, &size);
	return size.ws_col;
}

int ptypair_open_slave(const struct ptypair *p)
{
	return open_slave(p, 0);
}

void ptypair_unlock(const struct ptypair *p)
{
	ioctl(p->slave, TIOCNXCL);
}

/* TCOON only undoes a TCOOFF and not a ^S, but the pair undoes both. */
void ptypair_restart(const struct ptypair *p)
{
	tcflow(p->slave, TCOOFF);
	tcflow(p->slave, TCOON);
}

void ptypair_listen(struct ptypair *p, void (*changed)(void *arg), void *arg)
{
	p->changed = changed;
	p->arg = arg;
}

struct ptypair *ptypair_create(void)
{
	struct ptypair *p = xcalloc(1, sizeof(*p));

	p->slave = -1;
	p->rest = loop_timer(on_rested, p);
	p->master = reserve_check() == 0 ? pty_open(p->path) : -1;
	if (p->master >= 0)
		hold_slave(p);
	if (p->slave < 0) {
		int error = errno;

		ptypair_destroy(p);
		errno = error;
		return NULL;
	}
	tcgetattr(p->master, &p->modes);
	p->modes.c_iflag |= IUTF8 | BRKINT;
	tcsetattr(p->master, TCSANOW, &p->modes);
	return p;
}

void ptypair_destroy(struct ptypair *p)
{
	loop_free(&p->watch);
	loop_free(&p->rest);
	if (p->slave >= 0)
		close(p->slave);
	if (p->master >= 0)
		close(p->master);
	free(p);
}
