/*
 * A call's output: a queue that is written to the terminal no faster than the port's `cps`. Marks
 * in the queue are acted on when they reach its front. A call lends the queue to its echo
 * (common/echo/dcc.h), which adds to it; everything else goes through these functions.
 */
#ifndef DCCD_WRITER_H
#define DCCD_WRITER_H

#include "common/loop.h"
#include "common/mux/change.h"
#include "common/queue.h"
#include "dccd/drain.h"
#include "dccd/terminal/terminal.h"
#include "dccd/uplink.h"

/* Called when the queue has shrunk. `bytes` is 0 if only marks left, or text was discarded. */
typedef void writer_progress_fn(void *arg, size_t bytes);
/* Carries out a CHANGE mark other than a BREAK or a gap. It has the same `arg`. */
typedef void writer_change_fn(void *arg, struct change change);

struct writer {
	struct queue queue; /* characters, and the marks TAG, SNULL, CBREAK and CHANGE */
	struct terminal *terminal;
	int fd;
	struct uplink *uplink; /* where a TAG is returned */
	writer_progress_fn *progress;
	writer_change_fn *change;
	void *arg;
	struct event *writable; /* NULL until the terminal has first been full */
	struct event *timer;

	double cps; /* characters a second, or 0 for no limit: the lower of the next two */
	double port_cps, terminal_cps;
	double due;        /* when `cps` allows the next character, on loop_now()'s clock */
	usec paused_until; /* nothing is written before this time */

	struct drain drain;
	usec last_item; /* when text was last written, or a change made */

	bool after_cr;   /* the last character written was CR */
	bool line_ended; /* the port's `line_delay` is to begin once it has drained */
	usec deaf_until; /* when that delay ends */

	bool streaming;        /* the terminal has recently taken megabytes a second */
	usec measured_at;      /* when `streaming` was last worked out */
	uint64_t recent_bytes; /* written since `measured_at` */

	bool full;     /* the terminal has refused text, and `writable` is waiting */
	bool settling; /* see writer_start() */
	bool stopped;  /* by flow control */
	bool held;     /* by the terminal's XOFF, which holds back text and not marks */

	unsigned break_tries; /* how often the driver has been too busy for the present BREAK */
	bool break_wanted, breaking;
	bool break_held; /* by a CHANGE mark, until another ends it */
};

/*
 * With `settle`, the first output is delayed a little. Terminal programs flush their input just
 * after opening a port, and would throw away a prompt that arrived before that.
 */
void writer_start(struct writer *w, struct terminal *terminal, int fd, bool settle,
		  struct uplink *uplink, writer_progress_fn *progress, void *arg);
/* This must be called before a CHANGE mark is queued. */
void writer_on_change(struct writer *w, writer_change_fn *change);
/* Discards whatever is still queued. */
void writer_finish(struct writer *w);

/* These two only queue. writer_kick() starts the writing. */
void writer_put(struct writer *w, const void *data, size_t len);
void writer_put_mark(struct writer *w, enum control code, uint32_t arg);
void writer_kick(struct writer *w);

/* The bytes of text in the queue and in the kernel. */
size_t writer_backlog(const struct writer *w);
/* Discards the text in the queue and in the kernel, but keeps the marks. */
void writer_discard_text(struct writer *w);
void writer_discard_marks(struct writer *w);

/* The terminal program has flushed its input, or sent a key. Either cuts `settle`'s delay short. */
void writer_flushed(struct writer *w);
void writer_typed(struct writer *w);

/* Discards the kernel's output, and sends BREAK ahead of the queue, even while stopped. */
void writer_break(struct writer *w);

void writer_set_pace(struct writer *w, double cps);
/* See throttle() in terminal.h. */
void writer_throttle(struct writer *w, double cps, bool held);
void writer_set_stopped(struct writer *w, bool stopped);

#endif
