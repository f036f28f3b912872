#include "common/efcl/adaptive/wire/turns.h"

#include <sys/param.h>

#include "common/efcl/adaptive/wire/frame_writer.h"
#include "common/efcl/prng.h"

#define NUMBER_MASK 0x7f

/* The pause before a transmission begins. */
#define RELEASE_TIME (2 * MSEC)  /* for the other end's driver to let go of a bus */
#define ECHO_TIME (10 * MSEC)    /* after a block, so that its echo can go in this turn */
#define BEGIN_SLACK (100 * MSEC) /* a concentrator that is later than this has missed its turn */

/*
 * Changing direction twice costs a turnaround and CHANGE_BYTES of framing. A transmission may last
 * LENGTH_FACTOR times that, which gives data 87% of the time and makes a key wait for about a
 * second at 9600 baud and 100 ms. On very slow lines the wait matters more.
 */
#define CHANGE_BYTES 45
#define LENGTH_FACTOR 6
#define SHARED_PERCENT 44
#define LENGTH_MIN (100 * MSEC)
#define LENGTH_LONG (5 * SEC)
#define LENGTH_MAX (30 * SEC)

/* How long an idle host leaves the wire to the concentrator. Its own output waits that long. */
#define IDLE_WAIT (450 * MSEC)
#define IDLE_WAIT_BYTES 40 /* and at least this many byte times */
#define IDLE_BYTES 64      /* the most that an idle exchange puts on the air, with a keep-alive */
#define ADDED_MAX 128      /* the most that error correction adds to each end's part of one */
#define WAIT_MAX (3600 * SEC)

/* How long the host waits for a reply. */
#define FIRST_TIMEOUT SEC /* before the turnaround is known */
#define TIMEOUT_SLACK (15 * MSEC)
#define BUSY_SLACK (150 * MSEC) /* more when a reply is due, since no key is kept waiting by it */
#define TURNAROUND_MAX (20 * SEC)
#define PACKET_BYTES 300 /* a packet radio delivers nothing while so many cross the air */
#define PACKET_TIME_MAX (2500 * MSEC)
#define BACKOFF_STEP (250 * MSEC)
#define EAGER_MISSES 6 /* the wait grows for this many, and then `idle_duty` applies as well */
#define LONG_PAUSE_EVERY 5
#define LONG_PAUSE_STEP (400 * MSEC)
#define LONG_PAUSE_MAX (10 * SEC)
#define CALL_BYTES 64

/* After failures the host tries a long preamble, and then cuts it to what the radios lose. */
#define PREAMBLE_MIN 2 /* frames never put two zeros in a row, so these show a whole start */
#define ZERO_WRONG_BITS 2
#define TRIAL_TIME (750 * MSEC)
#define TRIAL_LENGTHS 4
#define TRIAL_SHORT 200 /* bytes */
#define TRIAL_DUTY 0.04
#define PROVEN_FAILURES 8 /* before a preamble that has worked is doubted */

static usec time_of(size_t bytes, double byte_time)
{
	return (usec)((double)bytes * byte_time);
}

static usec port_time(const struct turns *turns, size_t bytes)
{
	return (usec)bytes * SEC / turns->port_rate;
}

static void offer(struct turns *turns, usec wait, usec now)
{
	turns->state = TURNS_OFFERED;
	turns->begin_at = now + (turns->heard_block ? ECHO_TIME : RELEASE_TIME);
	turns->begin_by = turns->host ? NEVER : turns->begin_at + (wait > 0 ? wait : BEGIN_SLACK);
	turns->heard_block = false;
}

void turns_init(struct turns *turns, const struct efcl_config *config, uint64_t seed, usec now)
{
	*turns = (struct turns){
		.host = config->host,
		.port_rate = config->rate,
		.bits = alphabet_bits(config->alphabet),
		.idle_duty = config->idle_duty,
		.prng = seed,
		.active_at = now,
		.first_byte_at = NEVER,
		.trial_at = now,
	};
	if (turns->host)
		offer(turns, 0, now);
}

static usec reply_timeout(const struct turns *turns)
{
	usec peak = turns->turnaround_peak;

	return (peak > 0 ? peak + peak / 4 : FIRST_TIMEOUT) + TIMEOUT_SLACK;
}

/* Noise mustn't cut a long preamble short, or the host would make it ever longer. */
static void count_zeros(struct turns *turns, uint8_t byte)
{
	if (byte == 0) {
		turns->zero_run++;
		turns->longest_zero_run = MAX(turns->longest_zero_run, turns->zero_run);
	} else if (turns->zero_run >= PREAMBLE_MIN && __builtin_popcount(byte) <= ZERO_WRONG_BITS) {
		turns->zero_run++;
	} else {
		turns->zero_run = 0;
	}
}

static void expect_preamble(struct turns *turns)
{
	turns->zero_run = turns->longest_zero_run = 0;
	turns->past_preamble = false;
}

/* Counts zeros up to the end of the first frame, and returns how many bytes that took. */
static size_t measure_preamble(struct turns *turns, const uint8_t *buf, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		count_zeros(turns, buf[i] & turns->bits);
		if (turns->zero_run == 1)
			return i + 1;
	}
	return len;
}

size_t turns_hear_bytes(struct turns *turns, const uint8_t *buf, size_t len, double byte_time,
			usec now)
{
	if (now > turns->quiet_at)
		expect_preamble(turns);
	if (!turns->past_preamble)
		len = measure_preamble(turns, buf, len);
	turns->first_byte_at = MIN(turns->first_byte_at, now);
	turns->quiet_at =
		now + reply_timeout(turns) + MIN(time_of(PACKET_BYTES, byte_time), PACKET_TIME_MAX);
	return len;
}

void turns_hear_self(struct turns *turns)
{
	turns->first_byte_at = NEVER;
	turns->quiet_at = 0;
	expect_preamble(turns);
}

void turns_hear_frame(struct turns *turns)
{
	turns->past_preamble = true;
}

static void measure_turnaround(struct turns *turns, usec sample)
{
	sample = MIN(MAX(sample, 1), TURNAROUND_MAX);
	/* Noise makes a sample too short and damage too long, so one sample moves it little. */
	if (turns->turnaround == 0)
		turns->turnaround = sample;
	turns->turnaround += (MIN(sample, 2 * turns->turnaround + MSEC) - turns->turnaround) / 4;
	turns->turnaround_peak =
		MAX(sample, turns->turnaround_peak - (turns->turnaround_peak - sample) / 8);
}

/* Of the preambles in the last exchange, the one that fared worse had `heard` zeros left. */
static void fit_preamble(struct turns *turns, uint32_t heard)
{
	uint32_t sent = PREAMBLE_MIN + turns->preamble_now, lost = sent - MIN(heard, sent);

	if (heard < PREAMBLE_MIN) {
		turns->failures++;
		return;
	}
	turns->preamble = MAX(lost > 0 ? lost + lost / 4 + PREAMBLE_MIN : 0,
			      turns->preamble - (turns->preamble + 7) / 8);
	turns->preamble = MIN(turns->preamble, FRAME_WRITER_ZEROS_MAX - PREAMBLE_MIN);
	turns->preamble_proven = true;
	turns->failures = 0;
}

static void hear_concentrator(struct turns *turns, const struct frame_turn *turn, usec now)
{
	unsigned age = (turns->number - turn->number) & NUMBER_MASK;
	usec *sent_at = &turns->sent_at[turn->number % TURNS_KEPT];

	if (age < TURNS_KEPT && *sent_at != 0) {
		measure_turnaround(turns, (age == 0 ? turns->first_byte_at : now) - *sent_at);
		*sent_at = 0;
	}
	/* After a late reply, the concentrator has yet to answer our later TURN. */
	if (age > 0 || turns->state != TURNS_LISTENING) {
		turns->first_byte_at = NEVER;
		return;
	}
	turns->misses = 0;
	fit_preamble(turns, MIN(turn->zeros, turns->zeros_heard));
	offer(turns, 0, now);
}

static void hear_host(struct turns *turns, const struct frame_turn *turn, usec now)
{
	if (turns->sent_at[0] != 0 && turn->number == ((turns->number + 1) & NUMBER_MASK))
		measure_turnaround(turns, turns->first_byte_at - turns->sent_at[0]);
	turns->sent_at[0] = 0;
	turns->number = turn->number;
	turns->wait = MIN(turn->wait * FRAME_TURN_UNIT, WAIT_MAX);
	turns->preamble_now = MIN(turn->zeros, FRAME_WRITER_ZEROS_MAX - PREAMBLE_MIN);
	offer(turns, turns->wait, now);
}

void turns_hear_turn(struct turns *turns, const struct frame_turn *turn, usec now)
{
	turns->first_byte_at = MIN(turns->first_byte_at, now);
	turns->peer_has_more = turn->more;
	turns->zeros_heard = turns->longest_zero_run;
	expect_preamble(turns);
	if (turns->host)
		hear_concentrator(turns, turn, now);
	else
		hear_host(turns, turn, now);
}

void turns_note_block(struct turns *turns, bool heard, usec now)
{
	turns->active_at = now;
	turns->heard_block |= heard;
}

/* When the host takes the wire back. */
static usec reclaim_at(const struct turns *turns)
{
	return MAX(turns->reply_by, MIN(turns->quiet_at, turns->give_up_by));
}

void turns_advance(struct turns *turns, usec now)
{
	if (turns->state == TURNS_OFFERED && now > turns->begin_by)
		turns->state = TURNS_LISTENING;
	if (turns->state != TURNS_LISTENING || !turns->host || now < reclaim_at(turns))
		return;
	if (turns->wait == 0) {
		turns->misses++;
		turns->failures++;
	}
	turns->peer_has_more = false;
	offer(turns, 0, now);
	turns->begin_at = now;
}

usec turns_deadline(const struct turns *turns, usec wanted_at)
{
	if (turns->state == TURNS_LISTENING)
		return turns->host ? reclaim_at(turns) : NEVER;
	if (turns->host || turns->wait == 0)
		return turns->begin_at;
	return wanted_at <= turns->begin_by ? MAX(wanted_at, turns->begin_at) : NEVER;
}

/*
 * Returns the preamble for the host's next transmission. Every other one may be a trial, though
 * after the first few they are rationed. Some trials are short, or they would overflow a slow
 * radio.
 */
static uint32_t choose_preamble(struct turns *turns, usec now)
{
	unsigned first = turns->preamble_proven ? PROVEN_FAILURES : 2;
	double duty = turns->idle_duty > 0 ? turns->idle_duty : TRIAL_DUTY;
	usec zeros =
		MIN(turns->port_rate * TRIAL_TIME / SEC, FRAME_WRITER_ZEROS_MAX - PREAMBLE_MIN);

	if (turns->failures < first || turns->failures % 2 != 0 ||
	    (turns->failures > EAGER_MISSES && now < turns->trial_at))
		return turns->preamble;
	for (unsigned shorter = turns->trials++ % TRIAL_LENGTHS; shorter > 0 && zeros > TRIAL_SHORT;
	     shorter--)
		zeros /= 3;
	turns->trial_at = now + (usec)((double)port_time(turns, (size_t)zeros) / duty);
	return (uint32_t)zeros;
}

size_t turns_begin(struct turns *turns, usec now)
{
	if (turns->host)
		turns->preamble_now = choose_preamble(turns, now);
	turns->state = TURNS_SENDING;
	return PREAMBLE_MIN + turns->preamble_now;
}

void turns_preamble_sent(struct turns *turns, usec sent_at)
{
	turns->began = sent_at;
}

size_t turns_preamble(const struct turns *turns)
{
	return turns->preamble_now;
}

bool turns_answered(const struct turns *turns)
{
	return turns->misses == 0;
}

static usec full_length(const struct turns *turns, double byte_time)
{
	usec change = turns->turnaround + port_time(turns, turns->preamble_now) +
		      time_of(CHANGE_BYTES, byte_time);
	usec length = MIN(LENGTH_FACTOR * change, MAX(LENGTH_LONG, 2 * change));

	return MIN(MAX(length, LENGTH_MIN), LENGTH_MAX);
}

/* When both ends are busy a key waits for a transmission of each, so both are shorter. */
usec turns_length(const struct turns *turns, double byte_time)
{
	return full_length(turns, byte_time) * (turns->peer_has_more ? SHARED_PERCENT : 100) / 100;
}

usec turns_end_by(const struct turns *turns, double byte_time)
{
	return turns->began + turns_length(turns, byte_time);
}

/* The pause that keeps an exchange of so many bytes, and its preambles, within `idle_duty`. */
static usec duty_pause(const struct turns *turns, size_t bytes, double byte_time)
{
	usec on_air = time_of(bytes + 2 * turns->added_last, byte_time) +
		      2 * port_time(turns, turns->preamble_now);

	return turns->idle_duty > 0 ? (usec)((double)on_air / turns->idle_duty) : 0;
}

/* Output is likeliest just after other traffic, so the wait starts short and grows. */
static usec idle_wait(const struct turns *turns, double byte_time, usec now)
{
	usec usual =
		MAX(IDLE_WAIT, time_of(IDLE_WAIT_BYTES, byte_time) +
				       IDLE_WAIT_BYTES * port_time(turns, turns->preamble) / 4);
	usec longest = MAX(usual, duty_pause(turns, IDLE_BYTES, byte_time));

	return MIN(MAX((now - turns->active_at) / 2, FRAME_TURN_UNIT), MIN(longest, WAIT_MAX));
}

struct frame_turn turns_end(struct turns *turns, bool more, bool reply, double byte_time, usec now)
{
	struct frame_turn turn = {.host = turns->host, .more = more};

	if (turns->host) {
		turns->number = (turns->number + 1) & NUMBER_MASK;
		reply |= more || turns->peer_has_more || turns->failures > 0;
		turn.wait =
			reply ? 0 : (uint32_t)(idle_wait(turns, byte_time, now) / FRAME_TURN_UNIT);
		turns->wait = turn.wait * FRAME_TURN_UNIT;
	}
	turn.number = turns->number;
	turn.zeros = turns->host ? turns->preamble_now : turns->zeros_heard;
	return turn;
}

/* The random part keeps the host from sending just when each late reply is on the air. */
static usec backoff(struct turns *turns, double byte_time)
{
	usec step = MAX(BACKOFF_STEP, time_of(CHANGE_BYTES / 2, byte_time));
	usec pause = prng_between(&turns->prng, 0, MIN(turns->misses, EAGER_MISSES) * step);

	/* The air may be so slow that a reply can't get through between the usual tries. */
	if (turns->misses % LONG_PAUSE_EVERY == LONG_PAUSE_EVERY - 1 &&
	    (turns->turnaround == 0 || turns->misses > 2 * EAGER_MISSES))
		pause += MIN(turns->misses * LONG_PAUSE_STEP, LONG_PAUSE_MAX);
	return pause +
	       (turns->misses > EAGER_MISSES ? duty_pause(turns, CALL_BYTES, byte_time) : 0);
}

void turns_note_added(struct turns *turns, uint64_t added)
{
	turns->added_last = (size_t)MIN(added - turns->added, ADDED_MAX);
	turns->added = added;
}

void turns_ended(struct turns *turns, double byte_time, usec sent_at)
{
	turns->state = TURNS_LISTENING;
	turns_hear_self(turns);
	if (!turns->host) {
		turns->sent_at[0] = sent_at;
		return;
	}
	turns->sent_at[turns->number % TURNS_KEPT] = turns->wait == 0 ? sent_at : 0;
	turns->reply_by = sent_at + (turns->wait > 0 ? turns->wait : BUSY_SLACK) +
			  reply_timeout(turns) + backoff(turns, byte_time) +
			  (turns->preamble_now > turns->preamble ? TRIAL_TIME : 0);
	turns->give_up_by = turns->reply_by + 2 * full_length(turns, byte_time) + LENGTH_LONG;
}

usec turns_extra_silence(const struct turns *turns, double byte_time)
{
	return 3 * turns->wait + 2 * full_length(turns, byte_time);
}
