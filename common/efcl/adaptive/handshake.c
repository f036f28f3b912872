#include "common/efcl/adaptive/handshake.h"

#include <sys/param.h>

#include "common/efcl/hello_text.h"
#include "common/efcl/prng.h"

#define VERSION HELLO_VERSION

/*
 * Calls are repeated at growing intervals, since they must not fill even a 300-baud hop. A long
 * interval delays nobody, because an end that has just started calls at once.
 */
#define CALL_STEP (250 * MSEC)
#define UNPACED_CALL_STEP (700 * MSEC)
#define CALL_INTERVAL_MAX (5 * SEC)
/* The exception is a concentrator on a console, which has to wait for the host's call. */
#define CONSOLE_CALL_INTERVAL_MAX (1500 * MSEC)
#define CALL_BYTES 130 /* on a slow line the interval is the time of these, for the answers */

static void renew_offer(struct handshake *handshake)
{
	do
		handshake->offer = prng_next(&handshake->prng);
	while (handshake->offer == 0);
}

void handshake_init(struct handshake *handshake, const struct efcl_config *config)
{
	*handshake = (struct handshake){
		.config = config,
		.features = (config->compress ? HANDSHAKE_COMPRESS : 0) |
			    (config->no_fec ? 0 : HANDSHAKE_FEC) |
			    (config->cipher != NULL ? HANDSHAKE_ENCRYPT : 0),
		.prng = config->host ? ~config->seed : config->seed,
		.timing_prng = config->seed + config->host + 1,
	};
	if (config->console != NULL)
		handshake->features |= HANDSHAKE_CONSOLE;
	renew_offer(handshake);
}

void handshake_end_session(struct handshake *handshake)
{
	handshake->mine = handshake->peer = 0;
	handshake->answer_to = 0;
	handshake->compress = false;
	handshake->console = false;
}

static void begin_session(struct handshake *handshake, const struct frame_hello *hello)
{
	handshake->mine = handshake->offer;
	handshake->peer = hello->from;
	handshake->send_key = frame_key(handshake->mine, handshake->peer);
	handshake->receive_key = frame_key(handshake->peer, handshake->mine);
	handshake->compress = handshake->features & hello->features & HANDSHAKE_COMPRESS;
	handshake->console = handshake->features & hello->features & HANDSHAKE_CONSOLE;
	renew_offer(handshake);
}

static void owe_answer(struct handshake *handshake, uint64_t from, uint64_t to)
{
	handshake->answer_from = from;
	handshake->answer_to = to;
}

bool handshake_is_own(const struct handshake *handshake, const struct frame_hello *hello)
{
	return hello->from == handshake->offer || hello->from == handshake->mine;
}

enum handshake_result handshake_hear(struct handshake *handshake, const struct frame_hello *hello)
{
	if (handshake_is_own(handshake, hello))
		return HANDSHAKE_LOOPED;
	if (hello->host == handshake->config->host)
		return HANDSHAKE_SAME_ROLE;
	if (hello->oldest_version > VERSION || hello->version < VERSION)
		return HANDSHAKE_VERSION;
	if (hello->half_duplex != handshake->config->half_duplex)
		return HANDSHAKE_DUPLEX;
	if ((hello->features ^ handshake->features) & HANDSHAKE_ENCRYPT)
		return HANDSHAKE_KEY;
	if (handshake->config->host)
		handshake->features = (handshake->features & ~HANDSHAKE_CONSOLE) |
				      (hello->features & HANDSHAKE_CONSOLE);

	bool to_session = hello->to != 0 && hello->to == handshake->mine;

	if (hello->from == handshake->peer) {
		if (hello->call || !to_session)
			owe_answer(handshake, handshake->mine, handshake->peer);
	} else if (hello->to == handshake->offer) {
		begin_session(handshake, hello);
		owe_answer(handshake, handshake->mine, handshake->peer);
		return HANDSHAKE_START;
	} else if (hello->call || to_session) {
		owe_answer(handshake, handshake->offer, hello->from);
	}
	return HANDSHAKE_NOTHING;
}

static struct frame_hello make_hello(const struct handshake *handshake, bool call, uint64_t from,
				     uint64_t to)
{
	return (struct frame_hello){
		.version = VERSION,
		.oldest_version = VERSION,
		.host = handshake->config->host,
		.call = call,
		.features = handshake->features,
		.from = from,
		.to = to,
		.half_duplex = handshake->config->half_duplex,
		.tests_xon = handshake->config->alphabet == EFCL_8BIT,
	};
}

/* The interval is partly random, or ends that started together would collide at every call. */
static void plan_call(struct handshake *handshake, usec now)
{
	uint32_t rate = handshake->config->rate;
	bool may_be_console =
		handshake->config->host && (rate > 0 || handshake->features & HANDSHAKE_CONSOLE);
	usec interval;

	handshake->call_interval =
		MIN(handshake->call_interval + (rate > 0 ? CALL_STEP : UNPACED_CALL_STEP) +
			    handshake->call_interval / 8,
		    may_be_console ? CONSOLE_CALL_INTERVAL_MAX : CALL_INTERVAL_MAX);
	interval = MAX(handshake->call_interval, rate > 0 ? CALL_BYTES * SEC / rate : 0);
	handshake->call_at =
		now + prng_between(&handshake->timing_prng, interval * 2 / 3, interval * 4 / 3);
}

void handshake_start_calling(struct handshake *handshake, bool at_once, usec now)
{
	handshake->call_interval = 0;
	handshake->call_at = now;
	if (!at_once)
		plan_call(handshake, now);
}

void handshake_stop_calling(struct handshake *handshake)
{
	handshake->call_at = NEVER;
}

usec handshake_deadline(const struct handshake *handshake)
{
	return handshake->answer_to != 0 ? INT64_MIN : handshake->call_at;
}

struct frame_hello handshake_next(struct handshake *handshake, usec now)
{
	uint64_t answer_to = handshake->answer_to;

	if (answer_to != 0) {
		handshake->answer_to = 0;
		return make_hello(handshake, false, handshake->answer_from, answer_to);
	}
	plan_call(handshake, now);
	return make_hello(handshake, true, handshake->mine ? handshake->mine : handshake->offer,
			  handshake->peer);
}
