#include "dccd/writer.h"

#include <errno.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <termios.h>

#include "common/log.h"
#include "common/mux/control.h"
#include "common/tty/tty.h"

/* How long `settle` delays output if the program neither flushes nor types, as with cat. */
#define SETTLE_TIME (250 * MSEC)
#define FLUSH_TIME (20 * MSEC) /* the delay after a flush, in case another follows */
#define SNULL_TIME (100 * MSEC)
#define BREAK_TIME (250 * MSEC)
#define BREAK_TRIES 8        /* BREAK_TIME apart, while the driver says that it is busy */
#define PACE_TICK (5 * MSEC) /* the shortest pause; a fast port writes in batches */
/* A paced port catches up if it is at most this late. If it is later, it was idle. */
#define PACE_SLACK (50 * MSEC)

/*
 * The most bytes in one write. The kernel may reschedule during a longer one, and if the port were
 * closed and reopened meanwhile, the rest would reach the next caller. The limit costs a tenth of
 * the throughput, so it is lifted while `streaming`.
 */
#define WRITE_MAX 2048

/* `streaming` is true while the terminal takes STREAM_BYTES in each STREAM_TIME: 2.5 MB/s. */
#define STREAM_BYTES (256u << 10)
#define STREAM_TIME (100 * MSEC)

/* Whether the device has sent everything. If not, pauses. For `patient`, see drain_check(). */
static bool drained(struct writer *w, bool patient, usec now)
{
	usec retry = drain_check(&w->drain, w->terminal->config, w->fd, patient, now);

	if (retry != 0)
		w->paused_until = retry;
	return retry == 0;
}

/*
 * Starts a BREAK, and sets `*started` if the driver did. Returns false if it must be tried again.
 * The driver would wait for all its output, so what flow control has long held up is discarded.
 */
static bool try_break(struct writer *w, bool *started, usec now)
{
	const char *name = w->terminal->config->name;
	int unsent = 0;

	if (!drained(w, false, now))
		return false;
	if (ioctl(w->fd, TIOCOUTQ, &unsent) == 0 && unsent > 0 && w->break_tries == 0) {
		log_warn("port %s: %d bytes of stuck output are discarded for a BREAK", name,
			 unsent);
		w->terminal->ops->flush(w->terminal, TCOFLUSH);
	}
	*started = tty_begin_break(w->fd) == 0;
	if (!*started && errno == ETIMEDOUT) {
		log_warn("port %s: a BREAK may not have been sent, because the driver is slow",
			 name);
		*started = true;
	}
	if (!*started && errno == EAGAIN) {
		log_warn("port %s: a BREAK was not sent, because the driver doesn't answer", name);
	} else if (!*started && errno == EINTR && ++w->break_tries < BREAK_TRIES) {
		w->paused_until = now + BREAK_TIME;
		return false;
	}
	if (w->break_tries == BREAK_TRIES)
		log_warn("port %s: a BREAK was not sent, because the transmitter never emptied",
			 name);
	w->break_tries = 0;
	return true;
}

static bool begin_break(struct writer *w, usec now)
{
	bool done = try_break(w, &w->breaking, now);

	if (w->breaking)
		w->paused_until = now + BREAK_TIME;
	return done;
}

static void release_break(struct writer *w)
{
	if (w->break_held)
		tty_end_break(w->fd);
	w->break_held = false;
}

/*
 * Whether a change must wait for output that flow control is holding up, which would otherwise be
 * garbled. The other changes may be what would set it moving again.
 */
static bool garbles_output(struct change change)
{
	return change.kind < FORMAT_FIELDS && change.kind != CHANGE_FLOW;
}

static bool run_change(struct writer *w, struct change change, usec now)
{
	if (change.kind == CHANGE_GAP) {
		w->paused_until = w->last_item + MIN(change.value, CHANGE_GAP_MAX) * MSEC;
		return true;
	}
	if (change.kind != CHANGE_ASK && !drained(w, garbles_output(change), now))
		return false;
	if (change.kind != CHANGE_BREAK)
		w->change(w->arg, change);
	else if (change.value == 0)
		release_break(w);
	else if (!try_break(w, &w->break_held, now))
		return false;
	w->last_item = loop_now(); /* a USB adapter takes a while over a change */
	return true;
}

/* Acts on a mark, once the driver has sent what came before it. Returns false to retry later. */
static bool run_mark(struct writer *w, const struct mark *mark, usec now)
{
	if (mark->code == CTL_CHANGE)
		return run_change(w, change_decode(mark->arg), now);
	if (mark->code == CTL_CBREAK)
		return begin_break(w, now);
	if (!drained(w, true, now))
		return false;
	if (mark->code == CTL_TAG)
		return uplink_return_tag(w->uplink);
	w->paused_until = MAX(now, (usec)w->due) + SNULL_TIME;
	return true;
}

/* Returns how many characters `cps` allows now. If that is none, pauses until one is due. */
static size_t allowance(struct writer *w, usec now)
{
	if (w->cps == 0)
		return SIZE_MAX;
	if (w->due < now - PACE_SLACK)
		w->due = now;
	if (w->due <= now)
		return 1 + (size_t)((now - w->due) * w->cps / SEC);
	w->paused_until = MAX((usec)w->due + 1, now + PACE_TICK);
	return 0;
}

/* Whether the next character is the LF of a CR LF, which `line_delay` doesn't hold back. */
static bool lf_follows_cr(const struct writer *w)
{
	return w->after_cr && queue_run(&w->queue) > 0 &&
	       queue_match(&w->queue, 0, (const uint8_t *)"\n", 1) == 1;
}

/* Starts the port's `line_delay` when a line end has left the port. */
static void start_line_delay(struct writer *w, usec now)
{
	if (!w->line_ended || now < w->paused_until || lf_follows_cr(w) || !drained(w, true, now))
		return;
	w->line_ended = false;
	w->deaf_until = now + (usec)w->terminal->config->line_delay * MSEC;
}

/* Returns how many of the next `len` characters `line_delay` allows now. If none, it pauses. */
static size_t line_allowance(struct writer *w, size_t len, uint8_t *last, usec now)
{
	uint8_t text[WRITE_MAX];
	size_t n = 0;

	if (lf_follows_cr(w)) {
		*last = '\n';
		return 1;
	}
	start_line_delay(w, now);
	if (w->line_ended)
		return 0;
	if (now < w->deaf_until) {
		w->paused_until = w->deaf_until;
		return 0;
	}
	len = MIN(len, sizeof(text));
	queue_copy(&w->queue, text, len);
	do
		*last = text[n++];
	while (n < len && *last != '\r' && *last != '\n');
	return n;
}

/* Writes text from the front of the queue. Returns false if the terminal can't take more now. */
static bool run_text(struct writer *w, usec now)
{
	size_t len = allowance(w, now);
	uint8_t last = 0;
	ssize_t written;

	len = MIN(MIN(len, w->streaming ? SIZE_MAX : WRITE_MAX), queue_run(&w->queue));
	if (len > 0 && w->terminal->config->line_delay > 0)
		len = line_allowance(w, len, &last, now);
	if (len == 0)
		return true;
	if (w->terminal->ops->caller_left != NULL && w->terminal->ops->caller_left(w->terminal))
		return false;
	written = queue_write(&w->queue, w->fd, len);
	/* Any other error means that the call is over. The next read will find that out. */
	if (written < 0 && errno != EAGAIN && errno != EINTR) {
		queue_drop(&w->queue, len);
		return true;
	}
	if (written <= 0)
		return false;
	if (w->cps > 0)
		w->due += written * SEC / w->cps;
	w->recent_bytes += written;
	w->last_item = now;
	drain_wrote(&w->drain, w->terminal->config, written, now);
	w->after_cr = written == (ssize_t)len && last == '\r';
	w->line_ended = written == (ssize_t)len && (last == '\r' || last == '\n');
	return written == (ssize_t)len;
}

static void measure_speed(struct writer *w, usec now)
{
	if (now - w->measured_at < STREAM_TIME)
		return;
	w->streaming = w->recent_bytes * STREAM_TIME / (now - w->measured_at) >= STREAM_BYTES;
	w->measured_at = now;
	w->recent_bytes = 0;
}

static void end_break(struct writer *w)
{
	if (w->breaking)
		tty_end_break(w->fd);
	w->breaking = false;
}

static void run(evutil_socket_t fd, short what, void *arg)
{
	struct writer *w = arg;
	size_t len = w->queue.len, weight = queue_weight(&w->queue);
	usec now = loop_now();
	/*
	 * A full terminal is not tried again until it has room. Each try could meet a close and an
	 * open that had just emptied it, and give this call's output to the next caller.
	 */
	bool full = w->full && !(what & EV_WRITE);
	bool blocked = false;

	loop_note_active(w->fd);
	measure_speed(w, now);
	if (now >= w->paused_until) {
		w->settling = false;
		end_break(w);
		if (w->break_wanted)
			w->break_wanted = !begin_break(w, now);
	}
	while (!queue_empty(&w->queue) && now >= w->paused_until && !w->stopped && !blocked) {
		const struct mark *mark = queue_mark(&w->queue);

		if (mark == NULL && w->held)
			break;
		if (mark == NULL)
			blocked = full || !run_text(w, now);
		else if (run_mark(w, mark, now))
			queue_drop_mark(&w->queue);
		else
			break;
	}
	start_line_delay(w, now);
	w->full = blocked;
	if (blocked && w->writable == NULL)
		w->writable = loop_watch(w->fd, EV_WRITE, run, w);
	if (w->writable != NULL)
		loop_enable(w->writable, blocked);
	if (now < w->paused_until)
		loop_at(w->timer, w->paused_until);
	if (queue_weight(&w->queue) != weight)
		w->progress(w->arg, len - w->queue.len);
}

void writer_start(struct writer *w, struct terminal *terminal, int fd, bool settle,
		  struct uplink *uplink, writer_progress_fn *progress, void *arg)
{
	*w = (struct writer){
		.terminal = terminal,
		.fd = fd,
		.uplink = uplink,
		.progress = progress,
		.arg = arg,
		.settling = settle,
	};
	w->timer = loop_timer(run, w);
	if (settle)
		w->paused_until = loop_now() + SETTLE_TIME;
}

void writer_on_change(struct writer *w, writer_change_fn *change)
{
	w->change = change;
}

void writer_finish(struct writer *w)
{
	end_break(w);
	release_break(w);
	queue_clear(&w->queue);
	loop_free(&w->writable);
	loop_free(&w->timer);
}

void writer_put(struct writer *w, const void *data, size_t len)
{
	queue_put(&w->queue, data, len);
}

void writer_put_mark(struct writer *w, enum control code, uint32_t arg)
{
	queue_put_mark(&w->queue, code, arg);
}

void writer_kick(struct writer *w)
{
	if (!queue_empty(&w->queue))
		loop_soon(w->timer);
}

size_t writer_backlog(const struct writer *w)
{
	int unsent = 0;

	ioctl(w->fd, TIOCOUTQ, &unsent);
	return w->queue.len + unsent;
}

void writer_discard_text(struct writer *w)
{
	queue_drop(&w->queue, w->queue.len);
	w->terminal->ops->flush(w->terminal, TCOFLUSH);
	drain_discarded(&w->drain);
	w->full = false; /* a PTY doesn't report the room that a flush makes */
	/*
	 * The text that `line_delay` held back has gone, and what comes next may not have
	 * to wait.
	 */
	if (w->paused_until == w->deaf_until)
		w->paused_until = 0;
	w->progress(w->arg, 0);
}

void writer_discard_marks(struct writer *w)
{
	release_break(w);
	while (w->queue.marks > 0)
		queue_drop_mark(&w->queue);
}

void writer_flushed(struct writer *w)
{
	if (!w->settling)
		return;
	w->paused_until = loop_now() + FLUSH_TIME;
	loop_at(w->timer, w->paused_until);
}

void writer_typed(struct writer *w)
{
	if (w->settling)
		w->paused_until = 0;
	w->settling = false;
	writer_kick(w);
}

/* Cancels a pause for pacing, which at a low `cps` could last for seconds. */
static void end_pause(struct writer *w)
{
	if (!w->settling && !w->breaking)
		w->paused_until = 0;
	loop_soon(w->timer);
}

void writer_break(struct writer *w)
{
	w->terminal->ops->flush(w->terminal, TCOFLUSH);
	drain_discarded(&w->drain);
	w->break_wanted = true;
	end_pause(w);
}

static void update_pace(struct writer *w)
{
	double cps = w->port_cps > 0 && w->terminal_cps > 0 ? MIN(w->port_cps, w->terminal_cps)
							    : MAX(w->port_cps, w->terminal_cps);

	if (cps == w->cps)
		return;
	w->cps = cps;
	w->due = 0;
	end_pause(w);
}

void writer_set_pace(struct writer *w, double cps)
{
	w->port_cps = cps;
	update_pace(w);
}

void writer_throttle(struct writer *w, double cps, bool held)
{
	w->terminal_cps = cps;
	w->held = held;
	update_pace(w);
	writer_kick(w);
}

void writer_set_stopped(struct writer *w, bool stopped)
{
	w->stopped = stopped;
	writer_kick(w);
}
