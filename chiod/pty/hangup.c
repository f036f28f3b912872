#include "chiod/pty/hangup.h"

#include <stdlib.h>
#include <sys/ioctl.h>

#include <bsd/sys/queue.h>

#include "common/xalloc.h"

#define TICK (10 * MSEC)

/* How long after its input last moved a program is hung up. */
#define IDLE_WAIT (100 * MSEC) /* it has read everything and waits for more */
#define BUSY_WAIT SEC          /* it has read everything and is still working */
#define UNREAD_WAIT (2 * SEC)  /* it has stopped reading, with input left */
#define TIME_MAX (60 * SEC)    /* from the end of the call, even if it keeps reading */

struct hangup {
	LIST_ENTRY(hangup) entry;
	struct ptypair *pty;
	struct queue input;
	struct event *timer;
	int unread;
	usec began;
	usec moved; /* when input was last written to the PTY or read from it */
};

static LIST_HEAD(, hangup) all = LIST_HEAD_INITIALIZER(all);

static void hang_up(struct hangup *h)
{
	LIST_REMOVE(h, entry);
	loop_free(&h->timer);
	queue_clear(&h->input);
	ptypair_destroy(h->pty);
	free(h);
}

static bool done(const struct hangup *h, usec now)
{
	usec still = now - h->moved;

	if (now - h->began >= TIME_MAX)
		return true;
	if (h->unread > 0 || h->input.len > 0)
		return still >= UNREAD_WAIT;
	return now - h->began >= IDLE_WAIT &&
	       still >= (ptypair_has_reader(h->pty) ? IDLE_WAIT : BUSY_WAIT);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct hangup *h = arg;
	usec now = loop_now();
	int unread = 0;

	/* Nobody will see its output, so discard it, or the program could block in write(). */
	tcflush(h->pty->master, TCIFLUSH);
	ptypair_restart(h->pty);
	if (h->input.len > 0 && queue_write(&h->input, h->pty->master, h->input.len) > 0)
		h->moved = now;
	/* FIONREAD can give a false 0 just after a write, unless the slave is polled first. */
	if (ptypair_has_input(h->pty))
		ioctl(h->pty->slave, FIONREAD, &unread);
	if (unread != h->unread)
		h->moved = now;
	h->unread = unread;
	if (done(h, now))
		hang_up(h);
	else
		loop_at(h->timer, now + TICK);
}

void hangup_begin(struct ptypair *pty, struct queue *input, usec last_write)
{
	struct hangup *h = xcalloc(1, sizeof(*h));

	h->pty = pty;
	queue_move(&h->input, input, input->len);
	h->began = loop_now();
	h->moved = h->input.len > 0 ? h->began : last_write;
	h->timer = loop_timer(on_tick, h);
	LIST_INSERT_HEAD(&all, h, entry);
	loop_soon(h->timer);
}

void hangup_finish(void)
{
	struct hangup *h, *next;

	LIST_FOREACH_SAFE(h, &all, entry, next)
		hang_up(h);
}
