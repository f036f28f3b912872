#include "chiod/pty/hangup.h"

#include <stdlib.h>
#include <sys/ioctl.h>

#include <bsd/sys/queue.h>

#include "common/xalloc.h"

#define TICK (10 * MSEC)
#define LAST_WORD (100 * MSEC) /* for any program to act on what it has read */
#define LAST_WORK SEC          /* and for one that hasn't come back for more */
#define PATIENCE (2 * SEC)     /* with one that leaves input unread */
#define TIME_MAX (60 * SEC)

struct hangup {
	LIST_ENTRY(hangup) entry;
	struct ptypair *pty;
	struct queue input;
	struct event *timer;
	int unread;
	usec began, moved;
};

static LIST_HEAD(, hangup) all = LIST_HEAD_INITIALIZER(all);

static void hang_up(struct hangup *f)
{
	LIST_REMOVE(f, entry);
	loop_free(&f->timer);
	queue_clear(&f->input);
	ptypair_destroy(f->pty);
	free(f);
}

static bool done(const struct hangup *f, usec now)
{
	usec still = now - f->moved;

	if (now - f->began >= TIME_MAX)
		return true;
	if (f->unread > 0 || f->input.len > 0)
		return still >= PATIENCE;
	return now - f->began >= LAST_WORD &&
	       still >= (ptypair_awaited(f->pty) ? LAST_WORD : LAST_WORK);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	struct hangup *f = arg;
	usec now = loop_now();
	int unread = 0;

	/* Nobody will see its output, and the program must not wait for that. */
	tcflush(f->pty->master, TCIFLUSH);
	ptypair_restart(f->pty);
	if (f->input.len > 0 && queue_write(&f->input, f->pty->master, f->input.len) > 0)
		f->moved = now;
	/* Asked alone, FIONREAD can give a false 0 just after a write. */
	if (ptypair_has_input(f->pty))
		ioctl(f->pty->slave, FIONREAD, &unread);
	if (unread != f->unread)
		f->moved = now;
	f->unread = unread;
	if (done(f, now))
		hang_up(f);
	else
		loop_at(f->timer, now + TICK);
}

void hangup_begin(struct ptypair *pty, struct queue *input, usec last_fed)
{
	struct hangup *f = xcalloc(1, sizeof(*f));

	f->pty = pty;
	queue_move(&f->input, input, input->len);
	f->began = loop_now();
	f->moved = f->input.len > 0 ? f->began : last_fed;
	f->timer = loop_timer(on_tick, f);
	LIST_INSERT_HEAD(&all, f, entry);
	loop_soon(f->timer);
}

void hangup_finish(void)
{
	struct hangup *f, *next;

	LIST_FOREACH_SAFE(f, &all, entry, next)
		hang_up(f);
}
