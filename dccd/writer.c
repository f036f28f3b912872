#include "dccd/writer.h"

#include <errno.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "common/mux/control.h"
#include "common/tty/tty.h"

#define SETTLE_TIME (250 * MSEC) /* for a caller that neither flushes nor types, such as cat */
#define FLUSH_TIME (20 * MSEC)   /* after a flush, in case another follows */
#define SNULL_TIME (100 * MSEC)
#define BREAK_TIME (250 * MSEC)
#define DRAIN_POLL (20 * MSEC)
#define PACE_TICK (5 * MSEC)   /* a fast paced port gets several characters a wake-up */
#define PACE_SLACK (50 * MSEC) /* lateness that is made up for; more than that was idleness */

/*
 * The kernel may run something else after this much of a write: time enough for a
 * port to be closed and opened again, and for the rest to reach the wrong caller.
 * Only a stream, which loses a tenth of its speed by it, is written in more.
 */
#define WRITE_MAX 2048

/* Output is a stream for as long as so much is taken in each such time: 2.5 MB/s. */
#define STREAM_BYTES (256u << 10)
#define STREAM_TIME (100 * MSEC)

/* Whether a device has sent all that it was given. Until then, TIOCSBRK would block. */
static bool drained(struct writer *p, usec now)
{
	int unsent = 0, status = TIOCSER_TEMT;

	ioctl(p->fd, TIOCOUTQ, &unsent);
	ioctl(p->fd, TIOCSERGETLSR, &status);
	if (unsent == 0 && status & TIOCSER_TEMT)
		return true;
	p->rest = now + DRAIN_POLL;
	return false;
}

/* Returns false if it is to be tried again. */
static bool begin_break(struct writer *p, usec now)
{
	bool busy;

	p->breaking = tty_begin_break(p->fd) == 0;
	busy = !p->breaking && errno == EINTR;
	if (p->breaking || busy)
		p->rest = now + BREAK_TIME;
	return !busy;
}

/* Returns whether the mark is done with. Its place is after what a device's driver still holds. */
static bool run_mark(struct writer *p, uint8_t code, usec now)
{
	if (!drained(p, now))
		return false;
	if (code == CTL_TAG)
		return p->user->tag(p->arg);
	if (code == CTL_CBREAK)
		return begin_break(p, now);
	p->rest = MAX(now, (usec)p->due) + SNULL_TIME;
	return true;
}

static size_t allowance(struct writer *p, usec now)
{
	if (p->cps == 0)
		return SIZE_MAX;
	if (p->due < now - PACE_SLACK)
		p->due = now;
	if (p->due <= now)
		return 1 + (size_t)((now - p->due) * p->cps / SEC);
	p->rest = MAX((usec)p->due + 1, now + PACE_TICK);
	return 0;
}

/* Returns false if the terminal will take no more. */
static bool run_text(struct writer *p, usec now)
{
	size_t len = allowance(p, now);
	ssize_t written;

	len = MIN(MIN(len, p->streaming ? SIZE_MAX : WRITE_MAX), queue_run(&p->queue));
	if (len == 0)
		return true;
	if (!p->user->same_caller(p->arg))
		return false;
	written = queue_write(&p->queue, p->fd, len);
	/* Any other error means that the call is over, which its reader will find out. */
	if (written < 0 && errno != EAGAIN && errno != EINTR) {
		queue_drop(&p->queue, len);
		return true;
	}
	if (written > 0 && p->cps > 0)
		p->due += written * SEC / p->cps;
	p->lately += MAX(written, 0);
	return written == (ssize_t)len;
}

static void gauge(struct writer *p, usec now)
{
	if (now - p->gauged < STREAM_TIME)
		return;
	p->streaming = p->lately * STREAM_TIME / (now - p->gauged) >= STREAM_BYTES;
	p->gauged = now;
	p->lately = 0;
}

static void end_break(struct writer *p)
{
	if (p->breaking)
		ioctl(p->fd, TIOCCBRK);
	p->breaking = false;
}

static void run(evutil_socket_t fd, short what, void *arg)
{
	struct writer *p = arg;
	size_t len = p->queue.len, weight = queue_weight(&p->queue);
	usec now = loop_now();
	bool blocked = false;

	loop_count(p->fd);
	gauge(p, now);
	if (now >= p->rest) {
		p->settling = false;
		end_break(p);
		if (p->break_wanted && drained(p, now))
			p->break_wanted = !begin_break(p, now);
	}
	while (!queue_empty(&p->queue) && now >= p->rest && !p->stopped && !blocked) {
		const struct mark *mark = queue_mark(&p->queue);

		if (mark == NULL)
			blocked = !run_text(p, now);
		else if (run_mark(p, mark->code, now))
			queue_drop_mark(&p->queue);
		else
			break;
	}
	loop_enable(p->writable, blocked);
	if (now < p->rest)
		loop_at(p->timer, p->rest);
	if (queue_weight(&p->queue) != weight)
		p->user->printed(p->arg, len - p->queue.len);
}

void writer_start(struct writer *p, int fd, bool settle, const struct writer_user *user, void *arg)
{
	*p = (struct writer){.user = user, .arg = arg, .fd = fd, .settling = settle};
	p->writable = loop_watch(fd, EV_WRITE, run, p);
	p->timer = loop_timer(run, p);
	if (settle)
		p->rest = loop_now() + SETTLE_TIME;
}

void writer_finish(struct writer *p)
{
	end_break(p);
	queue_clear(&p->queue);
	loop_free(&p->writable);
	loop_free(&p->timer);
}

void writer_kick(struct writer *p)
{
	if (!queue_empty(&p->queue))
		loop_soon(p->timer);
}

void writer_flushed(struct writer *p)
{
	if (!p->settling)
		return;
	p->rest = loop_now() + FLUSH_TIME;
	loop_at(p->timer, p->rest);
}

void writer_typed(struct writer *p)
{
	if (p->settling)
		p->rest = 0;
	p->settling = false;
	writer_kick(p);
}

/* At a slow pace the rest that is under way could last for seconds. */
static void hurry(struct writer *p)
{
	if (!p->settling && !p->breaking)
		p->rest = 0;
	loop_soon(p->timer);
}

void writer_break(struct writer *p)
{
	p->break_wanted = true;
	hurry(p);
}

void writer_set_pace(struct writer *p, double cps)
{
	if (cps == p->cps)
		return;
	p->cps = cps;
	p->due = 0;
	hurry(p);
}

void writer_set_stopped(struct writer *p, bool stopped)
{
	p->stopped = stopped;
	writer_kick(p);
}
