/*
 * The rate controller. It estimates the rate of the path's slowest hop, and lets blocks go just
 * fast enough to keep a short queue there, so that the hop is never idle and an echo never waits
 * long. A configured rate is only a ceiling, since a modem's air is often slower than its cable.
 *
 * It keeps a model of the hop: the time at which the hop will have sent all that it has been given.
 * Each timed status corrects the model, by showing how long one frame really waited. Only delay
 * lowers the estimate. Loss alone does not, because on these lines it is usually noise.
 */
#ifndef COMMON_EFCL_ADAPTIVE_RATE_PACER_H
#define COMMON_EFCL_ADAPTIVE_RATE_PACER_H

#include "common/efcl/adaptive/rate/delay.h"

/* A moment, and the count of bytes that had been written to the wire by then. */
struct pacer_mark {
	usec time;
	uint64_t sent;
};

/* What the pacer needs to be told again when a frame's arrival is reported. */
struct pacer_stamp {
	struct pacer_mark left;  /* when the frame's last byte left our port */
	struct pacer_mark burst; /* when the hop last went from idle to busy, by the model */
	size_t len;              /* wire bytes */
	usec behind;             /* the wait that the model expected, beyond what a block gets */
	bool alone;              /* the hop is known to have held no block before this frame */
};

/* The estimate is revised at the end of each round, which is a few timed frames of one burst. */
struct pacer_round {
	struct pacer_mark start; /* when the hop finished the frame before the round's first */
	usec start_left;         /* when that frame left us */
	usec least_wait, total_wait;
	unsigned samples;

	/* The frame that waited least, and the block that began the round if it was alone. */
	struct pacer_sample {
		size_t len; /* 0 if there is none */
		usec extra;
	} quickest, first;
};

/* Rates are in wire bytes a microsecond. */
struct pacer {
	double ceiling; /* the port's rate, or 0 if it is unknown */
	double rate;
	bool rate_known;
	usec opened;

	/* The model. */
	uint64_t sent;
	usec busy_until;
	struct pacer_mark burst;
	struct pacer_mark raised; /* when the rate last rose */
	usec write_ended;         /* see pacer_end_write() */

	/* Delay that is not a queue. */
	size_t least_bytes; /* the frame with the least delay was itself behind so many bytes */
	usec jitter;
	usec latency; /* what a loaded path adds, such as a radio that gathers whole packets */

	/* A test of what a step in `latency` does to the rate. See test_latency(). */
	usec test_step;               /* 0 between tests */
	usec test_at;                 /* when the step was last made or judged */
	struct pacer_mark test_start; /* since when delivery has been counted; time 0 until then */
	double test_rate;             /* what was delivered before the step */
	bool test_down;

	/* The last timed frame. */
	struct pacer_mark finished;
	usec last_wait;
	double loss;     /* the share of recent bytes that were lost */
	bool lost_since; /* some block has been found lost since then */

	struct pacer_round round;
	usec changed_at;    /* frames that left before this don't show the last change's effect */
	double raise;       /* the share by which the next raise lifts the rate */
	double rate_before; /* the rate before the present cuts began, or 0 */
	unsigned vain_cuts; /* rounds in a row in which cutting hasn't shortened the delay */
};

/* `ceiling` is in bytes a second, or 0. */
void pacer_init(struct pacer *pacer, uint32_t ceiling, usec now);
/* A session begins on the same wire. The rate is kept, but delays are measured afresh. */
void pacer_restart(struct pacer *pacer, usec now);

/*
 * Frames have been written, up to a count of `sent` bytes. The last leaves the port at `left`.
 * `alone` says that no block was in flight before them.
 */
struct pacer_stamp pacer_sent(struct pacer *pacer, uint64_t sent, bool alone, usec left, usec now);
/* On a slow path of unknown rate, keeps the next block out of the present write. */
void pacer_end_write(struct pacer *pacer, usec now);

/* A frame arrived `extra` later than the least one-way delay. Returns true if the rate was cut. */
bool pacer_arrived(struct pacer *pacer, const struct pacer_stamp *stamp, usec extra, usec now);
/* The same for a padded POLL, which met an empty path. Returns false if it proves nothing. */
bool pacer_probed(struct pacer *pacer, const struct pacer_stamp *stamp, usec extra, usec now);
/* A status has shown so many wire bytes to have arrived, and so many to be lost. */
void pacer_count(struct pacer *pacer, size_t arrived, size_t lost);

/* When the next block may go. */
usec pacer_ready_at(const struct pacer *pacer);
/* The most data for one block, such that a key behind it doesn't wait long. */
size_t pacer_block(const struct pacer *pacer);
/* The most wire bytes to have in flight, when news of each may take `news_time` to come. */
size_t pacer_window(const struct pacer *pacer, usec news_time);
/* How long the hop takes to send so many bytes. */
usec pacer_time(const struct pacer *pacer, size_t bytes);

#endif
