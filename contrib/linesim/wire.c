#include "contrib/linesim/wire.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <bsd/sys/queue.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "contrib/linesim/uart.h"

#define BATCH MSEC          /* the longest that an arrived byte waits for those behind it */
#define FAR_OFF (1LL << 62) /* the distance to damage that never comes */
#define ONE_BECOMES 4       /* the most bytes that one byte can turn into */

#define XON 0x11
#define XOFF 0x13

/* Bytes that travel together. Times are fractional, so that no speed suffers from rounding. */
struct run {
	STAILQ_ENTRY(run) entry;
	double start; /* byte i arrives at start + (i + 1) * pitch */
	double pitch;
	struct radio_burst air;
	bool own; /* the bytes are the receiver's own, heard back */
	size_t len, taken;
	uint8_t bytes[];
};

struct wire {
	struct wire_config config;
	struct wire_stats stats;
	struct wire *opposite;
	struct radio radio;
	STAILQ_HEAD(runs, run) runs, own_runs;
	size_t held;
	double idle_at; /* when the sender's queue will be empty */
	usec created;
	bool out;

	uint64_t prng, timing_prng;
	int64_t to_flip;                      /* sound bits before the next flipped one */
	int64_t to_burst, to_drop, to_insert; /* likewise, in bytes */
	unsigned burst_left;
	struct uart uart;
};

/* How many trials fail before one with this chance succeeds. */
static int64_t distance(struct wire *wire, double chance)
{
	if (chance <= 0)
		return FAR_OFF;
	double uniform = (double)((prng_next(&wire->prng) >> 11) + 1) * 0x1p-53;

	return (int64_t)fmin(log(uniform) / log1p(-fmin(chance, 1)), (double)FAR_OFF);
}

static bool strikes(struct wire *wire, int64_t *countdown, double chance)
{
	if ((*countdown)-- > 0)
		return false;
	*countdown = distance(wire, chance);
	return true;
}

struct wire *wire_create(const struct wire_config *config, uint64_t seed, usec now)
{
	struct wire *wire = xcalloc(1, sizeof(*wire));

	STAILQ_INIT(&wire->runs);
	STAILQ_INIT(&wire->own_runs);
	radio_init(&wire->radio);
	wire->prng = seed;
	wire->timing_prng = ~seed * 3;
	wire->created = now;
	wire->idle_at = (double)now;
	wire_configure(wire, config);
	return wire;
}

void wire_destroy(struct wire *wire)
{
	if (wire != NULL)
		wire_clear(wire);
	free(wire);
}

void wire_pair(struct wire *a, struct wire *b)
{
	a->opposite = b;
	b->opposite = a;
}

void wire_configure(struct wire *wire, const struct wire_config *config)
{
	wire->config = *config;
	wire->to_flip = distance(wire, config->bit_errors);
	wire->to_burst = distance(wire, config->bursts);
	wire->to_drop = distance(wire, config->drops);
	wire->to_insert = distance(wire, config->inserts);
}

void wire_set_outage(struct wire *wire, bool out)
{
	wire->out = out;
}

static void remove_first_run(struct wire *wire, struct runs *runs)
{
	struct run *run = STAILQ_FIRST(runs);

	STAILQ_REMOVE_HEAD(runs, entry);
	wire->held -= run->len;
	free(run);
}

void wire_clear(struct wire *wire)
{
	while (!STAILQ_EMPTY(&wire->runs))
		remove_first_run(wire, &wire->runs);
	while (!STAILQ_EMPTY(&wire->own_runs))
		remove_first_run(wire, &wire->own_runs);
	radio_clear(&wire->radio);
	wire->idle_at = (double)wire->created;
}

static double cable_pitch(const struct wire *wire)
{
	return wire->config.rate ? (double)SEC / wire->config.rate : 0;
}

size_t wire_backlog(const struct wire *wire, usec now)
{
	return (size_t)ceil(fmax(wire->idle_at - (double)now, 0) * wire->config.rate / SEC);
}

size_t wire_room(const struct wire *wire, usec now)
{
	size_t queue = wire->config.queue ? wire->config.queue : WIRE_HOLDS;

	return MIN(queue - MIN(queue, wire_backlog(wire, now)),
		   WIRE_HOLDS - MIN(wire->held, WIRE_HOLDS));
}

static struct run *add_run(struct wire *wire, struct runs *runs, const uint8_t *buf,
			   const struct radio_burst *air)
{
	struct run *run = xmalloc(sizeof(*run) + air->len);

	*run = (struct run){.start = air->start, .pitch = air->pitch, .air = *air, .len = air->len};
	memcpy(run->bytes, buf, air->len);
	STAILQ_INSERT_TAIL(runs, run, entry);
	wire->held += air->len;
	return run;
}

static void launch(struct wire *wire, const uint8_t *buf, const struct radio_burst *air)
{
	const struct wire_config *config = &wire->config;
	struct run *run = add_run(wire, &wire->runs, buf, air);

	run->start += (double)config->delay;
	if (config->jitter > 0)
		run->start += (double)(prng_next(&wire->timing_prng) % (uint64_t)config->jitter);
	if (config->radio.packet > 0) {
		/* The far radio checks the whole packet, and then puts it on its own cable. */
		run->start += (double)air->len * air->pitch;
		run->pitch = cable_pitch(wire);
	}
	if (config->hears_itself)
		add_run(wire->opposite, &wire->opposite->own_runs, buf, air)->own = true;
}

size_t wire_send(struct wire *wire, const uint8_t *buf, size_t len, usec now)
{
	const struct wire_config *config = &wire->config;
	const struct run *oldest = wire->opposite ? STAILQ_FIRST(&wire->opposite->runs) : NULL;

	len = MIN(len, wire_room(wire, now));
	radio_forget(&wire->radio, fmin(oldest ? oldest->air.start : INFINITY, (double)now));
	for (size_t done = 0; done < len;) {
		double leaves = fmax(wire->idle_at, (double)now);
		struct radio_burst air = radio_send(&wire->radio, &config->radio, len - done,
						    leaves, cable_pitch(wire), &wire->timing_prng);

		if (air.len > 0)
			launch(wire, buf + done, &air);
		wire->idle_at = leaves + (double)air.taken * cable_pitch(wire);
		wire->stats.overflowed += air.taken - air.len;
		done += air.taken;
	}
	wire->stats.sent += len;
	return len;
}

static usec arrival(const struct run *run, size_t i)
{
	return (usec)ceil(run->start + (double)(i + 1) * run->pitch);
}

static bool is_out(const struct wire *wire, usec when)
{
	usec period = wire->config.outage_period;

	return wire->out ||
	       (period > 0 && (when - wire->created) % period >= period - wire->config.outage_len);
}

static int64_t bits_hit(const struct wire *wire)
{
	return wire->config.uart ? UART_BITS : 8;
}

static unsigned flip_bits(struct wire *wire, unsigned bits)
{
	for (; wire->to_flip < bits_hit(wire);
	     wire->to_flip += 1 + distance(wire, wire->config.bit_errors)) {
		bits ^= 1U << wire->to_flip;
		wire->stats.flipped_bits++;
	}
	wire->to_flip -= bits_hit(wire);
	return bits;
}

/*
 * Writes what the receiver makes of a byte, and returns how many. `last` says that a pause
 * follows.
 */
static size_t read_bits(struct wire *wire, uint8_t byte, bool last, uint8_t *out)
{
	if (!wire->config.uart) {
		*out = (uint8_t)flip_bits(wire, byte);
		return 1;
	}

	size_t len = uart_receive(&wire->uart, flip_bits(wire, uart_frame(byte)), out);

	return last ? len + uart_receive(&wire->uart, UART_IDLE, out + len) : len;
}

/* Writes what becomes of one byte, and returns how many. */
static size_t damage(struct wire *wire, uint8_t byte, bool last, uint8_t *out)
{
	const struct wire_config *config = &wire->config;
	uint8_t read[ONE_BECOMES];
	size_t len = 0;

	if (strikes(wire, &wire->to_insert, config->inserts)) {
		out[len++] = (uint8_t)prng_next(&wire->prng);
		wire->stats.inserted++;
	}
	if (strikes(wire, &wire->to_burst, config->bursts)) {
		wire->burst_left = config->burst_len;
		wire->stats.bursts++;
	}
	if (wire->burst_left > 0) {
		wire->burst_left--;
		byte = (uint8_t)prng_next(&wire->prng);
	}
	for (size_t i = 0, count = read_bits(wire, byte, last, read); i < count; i++) {
		uint8_t low = read[i] & 0x7f;

		if (strikes(wire, &wire->to_drop, config->drops) ||
		    (config->swallows_xon && (low == XON || low == XOFF)))
			wire->stats.dropped++;
		else
			out[len++] = config->seven_bits ? low : read[i];
	}
	return len;
}

/* Whether a byte's fate depends on more than the counts to the next damage. */
static bool needs_each_byte(const struct wire *wire)
{
	const struct wire_config *config = &wire->config;

	return wire->out || config->outage_period > 0 || wire->burst_left > 0 ||
	       config->half_duplex || config->radio.key_up_discards || config->swallows_xon ||
	       config->seven_bits || wire->uart.taken > 0;
}

/* Copies as many bytes as can be seen to arrive by `now` unharmed, without looking at each. */
static size_t take_sound(struct wire *wire, struct run *run, uint8_t *out, size_t room, usec now)
{
	int64_t sound = MIN(MIN(wire->to_flip / bits_hit(wire), wire->to_burst),
			    MIN(wire->to_drop, wire->to_insert));
	size_t len = MIN(MIN(run->len - run->taken, room), (size_t)sound);

	if (needs_each_byte(wire))
		return 0;
	while (len > 0 && arrival(run, run->taken + len - 1) > now)
		len /= 2;
	memcpy(out, run->bytes + run->taken, len);
	run->taken += len;
	wire->to_flip -= bits_hit(wire) * (int64_t)len;
	wire->to_burst -= (int64_t)len;
	wire->to_drop -= (int64_t)len;
	wire->to_insert -= (int64_t)len;
	return len;
}

/* Whether the line is idle for a bit's time or more after the bytes that have been taken. */
static bool pauses(const struct run *run)
{
	const struct run *next = STAILQ_NEXT(run, entry);

	return run->taken == run->len &&
	       (next == NULL ||
		next->start > run->start + ((double)run->len + 1.0 / UART_BITS) * run->pitch);
}

static size_t take_one(struct wire *wire, struct run *run, uint8_t *out)
{
	size_t i = run->taken++;
	double on_air = run->air.start + (double)i * run->air.pitch;

	if (wire->config.half_duplex &&
	    radio_was_keyed(run->own ? &wire->radio : &wire->opposite->radio, on_air,
			    on_air + run->air.pitch))
		wire->stats.collided++;
	else if (is_out(wire, arrival(run, i)))
		wire->stats.lost_in_outages++;
	else if (on_air >= run->air.audible_from || !wire->config.radio.key_up_discards)
		return damage(wire, run->bytes[i], pauses(run), out);
	return 0;
}

/* The run whose next byte arrives first, or NULL. */
static struct run *next_run(const struct wire *wire)
{
	struct run *run = STAILQ_FIRST(&wire->runs), *own = STAILQ_FIRST(&wire->own_runs);

	if (run == NULL || own == NULL)
		return run != NULL ? run : own;
	return arrival(own, own->taken) < arrival(run, run->taken) ? own : run;
}

size_t wire_receive(struct wire *wire, uint8_t *buf, size_t room, usec now)
{
	struct run *run;
	size_t len = 0;

	while ((run = next_run(wire)) != NULL && room - len >= ONE_BECOMES &&
	       arrival(run, run->taken) <= now) {
		size_t sound = take_sound(wire, run, buf + len, room - len, now);

		len += sound > 0 ? sound : take_one(wire, run, buf + len);
		if (run->taken == run->len)
			remove_first_run(wire, run->own ? &wire->own_runs : &wire->runs);
	}
	wire->stats.received += len;
	return len;
}

usec wire_deadline(const struct wire *wire)
{
	const struct run *run = next_run(wire);

	return run ? MIN(arrival(run, run->taken) + BATCH, arrival(run, run->len - 1)) : NEVER;
}

const struct wire_stats *wire_stats(const struct wire *wire)
{
	return &wire->stats;
}
