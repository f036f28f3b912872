#include "common/efcl/adaptive/poller.h"

#include <sys/param.h>

#include "common/efcl/adaptive/receiver.h"
#include "common/efcl/prng.h"

#define KEEPALIVE (4 * SEC)
#define KEEPALIVE_BYTES 400 /* on a slow line, the time of so many bytes; a keep-alive is 30 */
#define SILENCE_LIMIT (10 * SEC)

#define FIRST_TIMEOUT SEC         /* before a round trip has been measured */
#define TIMEOUT_SLACK (25 * MSEC) /* for the peer to be scheduled */
#define TAIL_SPACING (20 * MSEC)

/* Polls are repeated often enough for traffic to flow within 2 s of the end of an outage. */
#define REPEAT (500 * MSEC)
#define REPEAT_BYTES 60 /* on a slow line, the time of two POLLs and their answers */

/* A round trip of MAYBE_SLOW may mean a very slow hop, which repeated POLLs must not fill. */
#define MAYBE_SLOW (700 * MSEC)
#define REPEAT_CAUTIOUS (3 * SEC)

/* Repeats come after 0.7 to 1.3 times the usual interval, and keep-alives up to 10% late. */
#define SPREAD_PERCENT 30
#define KEEPALIVE_SPREAD 10

static usec keepalive_interval(const struct poller *poller)
{
	return MAX(KEEPALIVE, frame_writer_time(poller->writer, KEEPALIVE_BYTES));
}

void poller_init(struct poller *poller, const struct frame_writer *writer,
		 const struct sender *sender, const struct delay *delay, const struct pacer *pacer,
		 uint64_t seed, usec now)
{
	*poller = (struct poller){
		.writer = writer, .sender = sender, .delay = delay, .pacer = pacer, .prng = seed};
	poller_connect(poller, now);
}

void poller_connect(struct poller *poller, usec now)
{
	poller->answered = poller->sent;
	poller->tries = 0;
	poller->wanted_at = poller->keepalive_at = poller->waiting_since = now;
}

static const struct poller_poll *latest(const struct poller *poller)
{
	return &poller->polls[poller->sent % POLLER_KEPT];
}

void poller_restart_timer(struct poller *poller, usec when)
{
	poller->waiting_since = when;
}

void poller_tail(struct poller *poller)
{
	const struct sender *sender = poller->sender;

	if (noise_present(&sender->noise) && sender->flight > 0 &&
	    latest(poller)->serial < sender->serial)
		poller->wanted_at =
			MIN(poller->wanted_at, latest(poller)->stamp.left.time + TAIL_SPACING);
}

/* An answer may have to wait for the end of one of the peer's blocks. */
static usec answer_timeout(const struct poller *poller)
{
	const struct delay *delay = poller->delay;

	if (!delay->measured)
		return FIRST_TIMEOUT + frame_writer_time(poller->writer, REPEAT_BYTES);
	return delay->round_trip + 4 * delay->deviation + TIMEOUT_SLACK +
	       frame_writer_time(poller->writer, pacer_block(poller->pacer));
}

static usec longest_repeat(const struct poller *poller)
{
	const struct delay *delay = poller->delay;

	usec usual = MAX(REPEAT, pacer_time(poller->pacer, REPEAT_BYTES));

	if (!delay->measured)
		return MAX(usual, REPEAT_CAUTIOUS);
	if (delay->round_trip > MAYBE_SLOW)
		return MAX(usual, MIN(2 * delay->round_trip, REPEAT_CAUTIOUS));
	return usual;
}

static usec repeat_interval(const struct poller *poller)
{
	usec timeout = answer_timeout(poller);

	if (poller->tries <= 1)
		return timeout;
	timeout = MIN(timeout * MIN(poller->tries, POLLER_KEPT), longest_repeat(poller));
	return (usec)((double)timeout * poller->spread);
}

usec poller_deadline(const struct poller *poller)
{
	usec deadline = MIN(poller->keepalive_at, poller->wanted_at);

	if (poller->answered < poller->sent)
		return MIN(deadline, latest(poller)->stamp.left.time + repeat_interval(poller));
	if (poller->sender->count > 0)
		return MIN(deadline, poller->waiting_since + answer_timeout(poller) +
					     receiver_patience(poller->writer));
	return deadline;
}

usec poller_turn_deadline(const struct poller *poller, bool host)
{
	if (poller->answered < poller->sent || poller->sender->count > 0)
		return INT64_MIN;
	return host ? MIN(poller->keepalive_at, poller->wanted_at) : poller->wanted_at;
}

uint16_t poller_number(const struct poller *poller)
{
	return (uint16_t)(poller->sent + 1);
}

void poller_sent(struct poller *poller, const struct pacer_stamp *stamp, bool padded, usec now)
{
	bool keepalive = now >= poller->keepalive_at;
	usec interval = keepalive_interval(poller);

	poller->polls[++poller->sent % POLLER_KEPT] = (struct poller_poll){
		.serial = poller->sender->serial,
		.stamp = *stamp,
		.idle = keepalive && !padded && poller->sender->flight == 0,
		.padded = padded,
	};
	poller->tries++;
	poller->spread =
		1 + (double)prng_between(&poller->prng, -SPREAD_PERCENT, SPREAD_PERCENT) / 100;
	poller->wanted_at = NEVER;
	if (keepalive)
		poller->keepalive_at = now + interval +
				       prng_between(&poller->prng, 0, interval / KEEPALIVE_SPREAD);
}

const struct poller_poll *poller_hear(struct poller *poller, uint16_t number, uint64_t *skipped,
				      usec now)
{
	uint16_t age = (uint16_t)(poller->sent - number);

	if (age >= POLLER_KEPT || age >= poller->sent - poller->answered)
		return NULL;
	*skipped = poller->sent - age - poller->answered - 1;
	poller->answered = poller->sent - age;
	poller->tries = 0;
	poller->waiting_since = now;
	return &poller->polls[poller->answered % POLLER_KEPT];
}

usec poller_silence_limit(const struct poller *poller)
{
	return MAX(SILENCE_LIMIT, 2 * keepalive_interval(poller) + 3 * poller->delay->round_trip);
}
