#include "tests/sim/traffic.h"

#include <bsd/string.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

#define RANDOM_LEN 1000003 /* a prime, and longer than the compressor remembers */
#define STREAM_STRIDE 101
#define PATIENCE (600 * SEC)

static const uint8_t *random_text(void)
{
	static uint8_t text[RANDOM_LEN];
	static uint64_t prng;

	if (prng == 0)
		for (size_t i = 0; i < sizeof(text); i++)
			text[i] = (uint8_t)prng_next(&prng);
	return text;
}

/* Points to a stream's bytes from `offset`, and cuts `*len` to those that lie together. */
static const uint8_t *stream_at(const struct traffic *traffic, const uint8_t *stream,
				uint64_t offset, size_t *len)
{
	size_t at = ((size_t)*stream * STREAM_STRIDE + offset) % traffic->text_len;

	*len = MIN(*len, offset == 0 ? 1 : traffic->text_len - at);
	return offset == 0 ? stream : traffic->text + at;
}

static size_t fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct traffic_end *end = arg;
	size_t total = MIN(room, end->owed + end->has_key);

	assert_true(room >= EFCL_FILL_MIN);
	assert_true(end->events[EFCL_START] > 0);
	end->owed -= total - end->has_key;
	if (end->has_key)
		end->traffic->ends[!end->side].key_offset = end->sent;
	end->has_key = false;
	for (size_t done = 0, len; done < total; done += len, end->sent += len) {
		len = total - done;

		const uint8_t *bytes = stream_at(end->traffic, &end->stream, end->sent, &len);

		memcpy(buf + done, bytes, len);
	}
	return total;
}

static void notice_key(struct traffic_end *end)
{
	if (end->received <= end->key_offset)
		return;
	end->key_offset = UINT64_MAX;
	if (end->side == PAIR_HOST)
		end->has_key = true;
	else
		end->traffic->echoed = true;
}

static void deliver(void *arg, const uint8_t *buf, size_t total, usec now)
{
	struct traffic_end *end = arg;

	assert_true(end->events[EFCL_START] > 0 && total > 0);
	if (end->received == 0) {
		assert_false(end->heard_a_stream && buf[0] == end->peer_stream);
		end->peer_stream = buf[0];
		end->heard_a_stream = true;
	}
	for (size_t done = 0, len; done < total; done += len, end->received += len) {
		len = total - done;

		const uint8_t *bytes =
			stream_at(end->traffic, &end->peer_stream, end->received, &len);

		if (memcmp(buf + done, bytes, len) != 0)
			fail_msg("wrong bytes after offset %ju", (uintmax_t)end->received);
	}
	notice_key(end);
}

static void event(void *arg, enum efcl_event what, const char *why)
{
	struct traffic_end *end = arg;

	assert_true((why != NULL) == (what != EFCL_START && what != EFCL_UP));
	end->events[what]++;
	if (what == EFCL_FAULT)
		strlcpy(end->fault, why, sizeof(end->fault));
	if (what == EFCL_HINT)
		strlcpy(end->hint, why, sizeof(end->hint));
	if (what == EFCL_START) {
		end->sent = end->received = 0;
		end->stream++;
	}
}

struct traffic *traffic_create(const struct wire_config *line, uint64_t seed)
{
	struct traffic *traffic = xcalloc(1, sizeof(*traffic));

	traffic->pair = pair_create(line, seed);
	traffic->text = random_text();
	traffic->text_len = RANDOM_LEN;
	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++)
		traffic->ends[side] = (struct traffic_end){
			.traffic = traffic, .side = side, .key_offset = UINT64_MAX};
	return traffic;
}

void traffic_boot(struct traffic *traffic, enum pair_side side, const struct efcl_config *config)
{
	static const struct efcl_user user = {fill, deliver, event};

	pair_boot(traffic->pair, side, config, &user, &traffic->ends[side]);
}

struct traffic *traffic_start(const struct wire_config *line, const struct efcl_config *config,
			      uint64_t seed)
{
	struct traffic *traffic = traffic_create(line, seed);

	traffic_boot(traffic, PAIR_DCC, config);
	traffic_boot(traffic, PAIR_HOST, config);
	assert_true(traffic_settle(traffic, PATIENCE));
	return traffic;
}

void traffic_destroy(struct traffic *traffic)
{
	pair_destroy(traffic->pair);
	free(traffic);
}

void traffic_set_line(struct traffic *traffic, const struct wire_config *line)
{
	for (int side = 0; side < 2; side++)
		wire_configure(traffic->pair->ends[side].wire, line);
}

void traffic_send(struct traffic *traffic, enum pair_side side, uint64_t bytes)
{
	traffic->ends[side].owed = bytes;
	pair_kick(traffic->pair, side);
}

struct efcl_stats traffic_stats(const struct traffic *traffic, enum pair_side side)
{
	struct efcl_stats stats;

	efcl_stats(traffic->pair->ends[side].efcl, &stats);
	return stats;
}

static bool is_settled(void *arg)
{
	const struct traffic *traffic = arg;

	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++) {
		const struct traffic_end *end = &traffic->ends[side];

		if (end->owed > 0 || end->sent != traffic->ends[!side].received)
			return false;

		struct efcl_stats stats = traffic_stats(traffic, side);

		if (!stats.up || stats.round_trip == 0 || stats.unacknowledged > 0)
			return false;
	}
	return true;
}

bool traffic_settle(struct traffic *traffic, usec limit)
{
	return pair_run_until(traffic->pair, is_settled, traffic, limit);
}

uint64_t traffic_rate(struct traffic *traffic, enum pair_side side, usec duration)
{
	uint64_t before = traffic->ends[side].received;

	pair_run(traffic->pair, duration);
	return (traffic->ends[side].received - before) * SEC / (uint64_t)duration;
}

static bool is_echoed(void *arg)
{
	return ((const struct traffic *)arg)->echoed;
}

usec traffic_echo(struct traffic *traffic)
{
	usec typed = traffic->pair->now;

	traffic->echoed = false;
	traffic->ends[PAIR_DCC].has_key = true;
	pair_kick(traffic->pair, PAIR_DCC);
	assert_true(pair_run_until(traffic->pair, is_echoed, traffic, PATIENCE));
	return traffic->pair->now - typed;
}
