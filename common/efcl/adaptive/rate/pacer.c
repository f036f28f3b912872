#include "common/efcl/adaptive/rate/pacer.h"

#include <math.h>
#include <sys/param.h>

/*
 * An echo waits for the queue, for the block that is ahead of it and for the end of its own, and
 * must be back within 100 ms of the round trip. A port of known rate usually has no queue.
 */
#define QUEUE_TARGET (20 * MSEC)
#define PACED_BLOCK_TIME (40 * MSEC)
#define UNPACED_BLOCK_TIME (25 * MSEC)

/* On a slow line those times would leave mostly framing, so a block may be this long instead. */
#define SLOW_BLOCK 128
#define SLOW_BLOCK_TIME (125 * MSEC)
#define SLOW_HOP_BLOCK 2048 /* shorter blocks on an unpaced link mean a hop below 80 KB/s */

#define RATE_FIRST (1000.0 / SEC) /* of an unpaced link, until it is measured */
#define RATE_MIN (5.0 / SEC)
#define RATE_MAX (1e10 / SEC)

/* The window only guards against an outage, in which no status corrects the model. */
#define WINDOW_TIME (500 * MSEC)
#define PACED_WINDOW_BYTES 2048 /* statuses are far apart on a slow port */
#define UNPACED_WINDOW_BYTES 640
#define FIRST_WINDOW 256 /* until the rate is known */

#define TIMING_ERROR (2 * MSEC) /* of timers, and of devices that hand over bytes in batches */
#define QUEUE_SEEN (5 * MSEC)   /* a frame that waited this long found the hop busy */
#define QUEUE_TOO_LONG (35 * MSEC)
#define PROOF_BYTES 32         /* a frame must be this much longer than `least_bytes` */
#define PROBE_SURE (25 * MSEC) /* a probe that took this long gives the rate, and not a bound */
#define JITTER_MAX (500 * MSEC)

/* A round has ROUND_SAMPLES frames and lasts ROUND_TIME, or else it lasts ROUND_TIME_LONG. */
#define ROUND_SAMPLES 3
#define ROUND_TIME (100 * MSEC)
#define ROUND_TIME_LONG (400 * MSEC)
#define ROUND_JITTERS 6 /* and this many times the jitter more */
/* A round ends at once if a frame is delayed this much more than the block that began it. */
#define FIRST_GROWTH (100 * MSEC)

/* Blocks shrink to suit noise, so only a full buffer is likely to lose this share of them. */
#define LOSS_HEAVY 0.45
#define LOSS_MEMORY 2000.0 /* bytes */

/* The shares by which raise_rate() lifts the rate, the first time and at most. */
#define RAISE_FIRST 0.03
#define RAISE_MAX 0.5

#define VAIN_CUTS_MAX 2 /* see cut_rate() */

/* test_latency() counts delivery for TEST_TIME before and after a step, and compares the two. */
#define TEST_TIME SEC
#define TEST_RISE 1.02
#define TEST_FALL 0.99

static void begin_round(struct pacer *pacer, struct pacer_mark start, usec start_left)
{
	pacer->round =
		(struct pacer_round){.start = start, .start_left = start_left, .least_wait = NEVER};
}

void pacer_init(struct pacer *pacer, uint32_t ceiling, usec now)
{
	*pacer = (struct pacer){
		.ceiling = (double)ceiling / SEC,
		.rate = ceiling > 0 ? (double)ceiling / SEC : RATE_FIRST,
		.rate_known = ceiling > 0,
		.opened = now,
		.busy_until = now,
		.burst.time = now,
		.write_ended = now - 1,
		.least_bytes = SIZE_MAX,
		.test_at = now,
		.finished.time = now,
		.changed_at = now,
		.raise = RAISE_FIRST,
	};
	begin_round(pacer, pacer->burst, now);
}

void pacer_restart(struct pacer *pacer, usec now)
{
	pacer->opened = now;
	pacer->least_bytes = SIZE_MAX;
	/* The peer has answered a greeting, so the hop has dealt with that. */
	if (!pacer->rate_known) {
		pacer->busy_until = now;
		pacer->burst = (struct pacer_mark){now, pacer->sent};
	}
}

static void set_rate(struct pacer *pacer, double rate, usec now)
{
	if (rate > pacer->rate)
		pacer->raised = (struct pacer_mark){now, pacer->sent};
	pacer->rate = fmin(fmax(rate, RATE_MIN), pacer->ceiling > 0 ? pacer->ceiling : RATE_MAX);
	pacer->rate_known = true;
}

usec pacer_time(const struct pacer *pacer, size_t bytes)
{
	return (usec)((double)bytes / pacer->rate);
}

static usec port_time(const struct pacer *pacer, size_t bytes)
{
	return pacer->ceiling > 0 ? (usec)((double)bytes / pacer->ceiling) : 0;
}

struct pacer_stamp pacer_sent(struct pacer *pacer, uint64_t sent, bool alone, usec left, usec now)
{
	size_t len = (size_t)(sent - pacer->sent);
	usec ahead = pacer->busy_until - (left - port_time(pacer, len));

	if (pacer->busy_until + TIMING_ERROR < now)
		pacer->burst = (struct pacer_mark){now, pacer->sent};
	pacer->busy_until = MAX(MAX(pacer->busy_until, now) + pacer_time(pacer, len), left);
	pacer->sent = sent;
	return (struct pacer_stamp){
		{left, sent}, pacer->burst, len, MAX(ahead - QUEUE_TARGET, 0), alone};
}

/*
 * What is written together may arrive together, as a TLS record does. Behind a slow hop, a block
 * would then delay the echo or the POLL that was written before it.
 */
void pacer_end_write(struct pacer *pacer, usec now)
{
	if (pacer->ceiling == 0 && pacer_block(pacer) < SLOW_HOP_BLOCK)
		pacer->write_ended = now;
}

/* When the hop will have sent `sent` bytes, if it had sent all up to `mark` at that moment. */
static usec project(const struct pacer *pacer, struct pacer_mark mark, uint64_t sent)
{
	return mark.time + pacer_time(pacer, (size_t)(sent - mark.sent));
}

/*
 * Bytes that left after `since` had all crossed the hop by `finished`, which proves a rate. The
 * least delay includes the time of `least_bytes`, so those bytes prove nothing.
 */
static double proven_rate(const struct pacer *pacer, size_t len, usec since, usec finished)
{
	if (len < PROOF_BYTES || len - PROOF_BYTES < pacer->least_bytes)
		return 0;
	return (double)(len - pacer->least_bytes) /
	       (double)(MAX(finished - since, 0) + TIMING_ERROR);
}

static double frame_rate(const struct pacer *pacer, const struct pacer_stamp *stamp, usec extra)
{
	usec left = stamp->left.time;

	return proven_rate(pacer, stamp->len, left - port_time(pacer, stamp->len), left + extra);
}

/* Keeps `least_bytes` up to date, and returns `extra` as it is against the new least delay. */
static usec note_least_delay(struct pacer *pacer, const struct pacer_stamp *stamp, usec extra)
{
	size_t bytes = (size_t)(stamp->left.sent - stamp->burst.sent);

	if (extra < -TIMING_ERROR)
		pacer->least_bytes = MAX(stamp->len, MIN(bytes, pacer->least_bytes));
	else if (extra < TIMING_ERROR)
		pacer->least_bytes = MIN(bytes, pacer->least_bytes);
	return MAX(extra, 0);
}

/* A frame that comes sooner than the one before it allows shows that the earlier one was late. */
static void note_jitter(struct pacer *pacer, const struct pacer_stamp *stamp, usec finished)
{
	usec early = 0;

	/* So does one behind data that a full buffer dropped, or when the rate is set too low. */
	if (pacer->lost_since || pacer->rate_before > 0)
		return;
	if (pacer->finished.sent > stamp->burst.sent)
		early = MIN(project(pacer, pacer->finished, stamp->left.sent) - finished,
			    JITTER_MAX);
	early = MIN(early, MAX(pacer->last_wait, 0)) - TIMING_ERROR;
	if (early * 3 / 2 > pacer->jitter)
		pacer->jitter += (early * 3 / 2 - pacer->jitter) / 4;
	else
		pacer->jitter -= (pacer->jitter + 31) / 32;
}

/*
 * The hop finished a frame at this time, and has had the later ones to send since. It can't have
 * made up for a pause between them, or for their having been sent at a lower rate.
 */
static void correct_model(struct pacer *pacer, struct pacer_mark finished, usec now)
{
	usec until = project(pacer, finished, pacer->sent);

	if (finished.sent <= pacer->burst.sent)
		until = MAX(until, project(pacer, pacer->burst, pacer->sent));
	if (finished.sent <= pacer->raised.sent)
		until = MAX(until, project(pacer, pacer->raised, pacer->sent));
	pacer->busy_until = MAX(until, MIN(pacer->busy_until, now));
}

/* How much longer than the port the hop takes to send so many bytes. */
static usec own_time(const struct pacer *pacer, size_t len)
{
	return pacer_time(pacer, len) - port_time(pacer, len);
}

static void begin_test_phase(struct pacer *pacer, usec step, usec now)
{
	pacer->test_step = step;
	pacer->test_at = now;
	pacer->test_start.time = 0;
}

/* A frame is known to have met no queue, so the delay that the rate doesn't explain is latency. */
static void learn_latency(struct pacer *pacer, struct pacer_sample frame, usec margin, usec now)
{
	if (frame.len >= EFCL_FILL_MIN)
		pacer->latency = MAX(frame.extra - own_time(pacer, frame.len) - margin, 0);
	pacer->changed_at = now;
	pacer->rate_before = 0;
	begin_test_phase(pacer, 0, now);
}

/*
 * Sending less shortens a queue. If it leaves the delay as it was, the delay is the path's own: it
 * becomes `latency`, and the cuts are undone. A full buffer is no shorter either, but it loses
 * data.
 */
static void cut_rate(struct pacer *pacer, double delivered, bool overflowing, usec now)
{
	const struct pacer_round *round = &pacer->round;

	if (pacer->rate_before == 0 || overflowing) {
		pacer->rate_before = overflowing ? delivered : pacer->rate;
		pacer->vain_cuts = 0;
		pacer->changed_at = now;
	} else if (round->start_left >= pacer->changed_at) {
		pacer->vain_cuts++;
		pacer->changed_at = now;
	}
	if (pacer->vain_cuts < VAIN_CUTS_MAX) {
		set_rate(pacer, delivered, now);
		return;
	}
	set_rate(pacer, pacer->rate_before, now);
	learn_latency(pacer, round->quickest, 0, now);
}

/* Each raise that builds no queue is followed by one twice as large. */
static void raise_rate(struct pacer *pacer, usec now)
{
	if (pacer->round.start_left < pacer->changed_at)
		return;
	set_rate(pacer, pacer->rate * (1 + pacer->raise), now);
	pacer->raise = fmin(2 * pacer->raise, RAISE_MAX);
	pacer->changed_at = now;
}

/*
 * A short, steady wait may be our queue at a busy hop, or unnoticed latency at one with room to
 * spare. Likewise, `latency` may hide a queue. To find out, it is moved a step up or down in turn.
 * A step up stays only if more is then delivered, and a step down only if no less is.
 */
static void test_latency(struct pacer *pacer, usec now)
{
	usec step = pacer_time(pacer, pacer_block(pacer)) / 3;
	usec time = pacer->finished.time - pacer->test_start.time;

	if (pacer->test_start.time == 0) {
		if (pacer->round.start_left >= pacer->test_at)
			pacer->test_start = pacer->finished;
		return;
	}
	if (time < TEST_TIME + ROUND_JITTERS * pacer->jitter)
		return;

	double delivered = (double)(pacer->finished.sent - pacer->test_start.sent) / (double)time;

	if (pacer->test_step == 0) {
		pacer->test_down &= pacer->latency > 0;
		pacer->test_rate = delivered;
		begin_test_phase(pacer, pacer->test_down ? -MIN(step, pacer->latency) : step, now);
		pacer->latency += pacer->test_step;
		return;
	}
	if (delivered < pacer->test_rate * (pacer->test_down ? TEST_FALL : TEST_RISE)) {
		pacer->latency = MAX(pacer->latency - pacer->test_step, 0);
		pacer->test_down = !pacer->test_down;
	}
	begin_test_phase(pacer, 0, now);
}

/*
 * Revises the rate. While frames wait at the hop it is busy, so what it delivers is its rate.
 * `queue` is how long the latest frame waited. Returns whether the queue was too long.
 */
static bool end_round(struct pacer *pacer, usec queue, usec now)
{
	const struct pacer_round *round = &pacer->round;
	double bytes = (double)(pacer->finished.sent - round->start.sent);
	double time = (double)(pacer->finished.time - round->start.time);
	usec least_queue = round->least_wait - pacer->jitter;
	bool overflowing = pacer->loss > LOSS_HEAVY;
	bool growing = queue > 2 * QUEUE_TOO_LONG && bytes / time < pacer->rate * 3 / 4;
	bool too_long = growing || least_queue > QUEUE_TOO_LONG;
	double delivered = (overflowing && too_long ? bytes * 3 / 4 : bytes) / time;

	if (too_long || least_queue > QUEUE_SEEN)
		pacer->raise = RAISE_FIRST;
	if (!too_long)
		pacer->rate_before = 0;
	if (round->first.len > 0) {
		if (too_long)
			set_rate(pacer, delivered, now);
		learn_latency(pacer, round->first, pacer->jitter + QUEUE_SEEN, now);
	} else if (too_long) {
		cut_rate(pacer, delivered, overflowing, now);
	} else if (overflowing) {
		return false;
	} else if (least_queue > QUEUE_SEEN) {
		set_rate(pacer, (pacer->rate + delivered) / 2, now);
		test_latency(pacer, now);
	} else if (round->total_wait / round->samples - pacer->jitter < QUEUE_TARGET) {
		raise_rate(pacer, now);
	} else {
		test_latency(pacer, now);
	}
	return too_long;
}

static bool round_is_over(const struct pacer *pacer, usec extra)
{
	const struct pacer_round *round = &pacer->round;
	usec least = round->samples >= ROUND_SAMPLES ? ROUND_TIME : ROUND_TIME_LONG;
	usec growth = pacer->loss > LOSS_HEAVY ? QUEUE_TOO_LONG : FIRST_GROWTH;

	if (round->first.len > 0 && extra - round->first.extra > growth + 2 * pacer->jitter)
		return true;
	return pacer->finished.time - round->start.time >= least + ROUND_JITTERS * pacer->jitter &&
	       pacer->finished.sent - round->start.sent >= 2 * EFCL_FILL_MIN;
}

/* Counts a frame in the present round, or begins a new one with it. */
static void add_to_round(struct pacer *pacer, const struct pacer_stamp *stamp, usec extra,
			 usec wait)
{
	struct pacer_round *round = &pacer->round;
	struct pacer_sample sample = {stamp->len, extra};

	if (stamp->alone && (stamp->len >= EFCL_FILL_MIN || pacer->loss > LOSS_HEAVY)) {
		begin_round(pacer, pacer->finished, stamp->left.time);
		round->first = sample;
	} else if (stamp->left.sent - stamp->len > stamp->burst.sent || wait > QUEUE_TOO_LONG) {
		/* The first frame of a burst is left out if it shows only that it met no queue. */
		if (stamp->len >= EFCL_FILL_MIN &&
		    (wait < round->least_wait || round->quickest.len == 0))
			round->quickest = sample;
		round->least_wait = MIN(round->least_wait, wait);
		round->total_wait += wait;
		round->samples++;
	}
}

bool pacer_arrived(struct pacer *pacer, const struct pacer_stamp *stamp, usec extra, usec now)
{
	const struct pacer_round *round = &pacer->round;
	usec left = stamp->left.time;
	bool cut = false;

	if (stamp->left.sent <= pacer->finished.sent)
		return false;
	extra = note_least_delay(pacer, stamp, extra);

	usec unexplained = extra - stamp->behind - own_time(pacer, stamp->len);

	if (stamp->len >= pacer_block(pacer) / 2)
		pacer->latency = MIN(pacer->latency, MAX(unexplained + 2 * pacer->jitter, 0) +
							     MAX(pacer->test_step, 0));
	note_jitter(pacer, stamp, left + extra);
	if (stamp->burst.sent >= round->start.sent && stamp->burst.time > round->start_left)
		begin_round(
			pacer,
			(struct pacer_mark){stamp->burst.time + pacer->latency, stamp->burst.sent},
			stamp->burst.time);
	pacer->finished = (struct pacer_mark){left + extra, stamp->left.sent};

	usec wait = unexplained - pacer->latency;
	/* One late frame may be a hiccup at either end, so it takes two to show a queue. */
	usec doubt = MIN(MAX(wait, 0), MAX(wait - pacer->last_wait, 0) + pacer->jitter);
	double proven = fmax(frame_rate(pacer, stamp, extra),
			     proven_rate(pacer, (size_t)(stamp->left.sent - round->start.sent),
					 round->start_left, left + extra));

	if (proven > pacer->rate && pacer->loss < LOSS_HEAVY / 2)
		set_rate(pacer, proven, now);
	add_to_round(pacer, stamp, extra, wait);
	pacer->last_wait = wait;
	pacer->lost_since = false;
	if (round->samples > 0 && round_is_over(pacer, extra)) {
		cut = end_round(pacer, wait - doubt, now);
		begin_round(pacer, pacer->finished, left);
	}
	correct_model(pacer,
		      (struct pacer_mark){left + MAX(extra - pacer->latency - doubt, 0),
					  stamp->left.sent},
		      now);
	return cut;
}

bool pacer_probed(struct pacer *pacer, const struct pacer_stamp *stamp, usec extra, usec now)
{
	double rate = frame_rate(pacer, stamp, note_least_delay(pacer, stamp, extra));

	if (rate == 0)
		return false;
	if (extra >= PROBE_SURE || !pacer->rate_known || rate > pacer->rate)
		set_rate(pacer, rate, now);
	return true;
}

void pacer_count(struct pacer *pacer, size_t arrived, size_t lost)
{
	pacer->loss = (pacer->loss * LOSS_MEMORY + (double)lost) /
		      (LOSS_MEMORY + (double)(arrived + lost));
	pacer->lost_since |= lost > 0;
	/* The delay of a full buffer is as steady as latency, and may have been taken for it. */
	if (pacer->loss > LOSS_HEAVY)
		pacer->latency = 0;
}

usec pacer_ready_at(const struct pacer *pacer)
{
	/* Until the rate is known, only the window holds blocks back. */
	if (!pacer->rate_known)
		return pacer->write_ended + 1;
	return MAX(pacer->busy_until - QUEUE_TARGET, pacer->write_ended + 1);
}

size_t pacer_block(const struct pacer *pacer)
{
	double bytes = pacer->rate * UNPACED_BLOCK_TIME;

	if (pacer->ceiling > 0)
		bytes = fmax(pacer->rate * PACED_BLOCK_TIME,
			     fmin(pacer->rate * SLOW_BLOCK_TIME, SLOW_BLOCK));
	return (size_t)fmin(fmax(bytes, EFCL_FILL_MIN), FRAME_BLOCK_MAX);
}

size_t pacer_window(const struct pacer *pacer, usec news_time)
{
	double bytes = pacer->ceiling > 0 ? PACED_WINDOW_BYTES : UNPACED_WINDOW_BYTES;

	if (!pacer->rate_known)
		return FIRST_WINDOW;
	bytes += pacer->rate * (double)(news_time + pacer->latency + WINDOW_TIME);
	return (size_t)fmin(bytes, FRAME_SPAN_MAX);
}
