/* Whatever the line does, an adaptive link delivers exactly what was sent. */
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define PICK(prng, array) (array)[prng_next(prng) % NELEM(array)]

static struct wire_config random_line(uint64_t *prng)
{
	static const uint32_t rates[] = {30, 120, 960, 11520, 11520, 100000, 2000000};
	static const usec delays[] = {0, MSEC, 50 * MSEC, 300 * MSEC, 2 * SEC};
	static const double chances[] = {0, 0, 1e-5, 1e-4, 1e-3};
	struct wire_config line = {.rate = PICK(prng, rates)};

	line.delay = PICK(prng, delays);
	line.bit_errors = PICK(prng, chances);
	line.bursts = PICK(prng, chances);
	line.burst_len = 1 + prng_next(prng) % 40;
	line.drops = PICK(prng, chances);
	line.inserts = PICK(prng, chances);
	return line;
}

/* Makes a line into any mix of the awkward kinds, and gives the link the settings for it. */
static void make_awkward(struct wire_config *line, struct efcl_config *config, uint64_t *prng)
{
	static const usec times[] = {0, 0, 20 * MSEC, 200 * MSEC};
	static const size_t sizes[] = {0, 32, 250};
	uint64_t dice = prng_next(prng);

	line->rate = config->rate = MIN(line->rate, TRAFFIC_BAUD_115200);
	line->jitter = PICK(prng, times);
	line->radio.packet = PICK(prng, sizes);
	line->radio.packet_loss = dice & 1 ? 0.05 : 0;
	if (dice & 2) {
		line->radio.rate = MAX(line->rate / 6, 30);
		line->radio.buffer = 512;
	}
	if (dice & 4) {
		line->half_duplex = config->half_duplex = true;
		line->hears_itself = dice & 8;
		line->radio.key_up = PICK(prng, times);
		/* A radio that has a buffer holds bytes in it while it keys up. */
		line->radio.key_up_discards = (dice & 16) && line->radio.buffer == 0;
	}
	config->alphabet = prng_next(prng) % 3;
	line->swallows_xon = config->alphabet != EFCL_8BIT;
	line->seven_bits = config->alphabet == EFCL_7BIT;
}

static void cut(struct traffic *traffic, enum pair_side side, usec duration)
{
	pair_cut(traffic->pair);
	pair_run(traffic->pair, duration);
	pair_reconnect(traffic->pair);
}

static void black_out(struct traffic *traffic, enum pair_side side, usec duration)
{
	pair_set_outage(traffic->pair, true);
	pair_run(traffic->pair, duration);
	pair_set_outage(traffic->pair, false);
}

static void black_out_one_way(struct traffic *traffic, enum pair_side side, usec duration)
{
	wire_set_outage(traffic->pair->ends[side].wire, true);
	pair_run(traffic->pair, duration);
	wire_set_outage(traffic->pair->ends[side].wire, false);
}

/* As when a serial device is closed and opened again: the other end notices nothing. */
static void reopen(struct traffic *traffic, enum pair_side side, usec duration)
{
	efcl_disconnect(traffic->pair->ends[side].efcl, "closed", traffic->pair->now);
	pair_run(traffic->pair, duration);
	efcl_connect(traffic->pair->ends[side].efcl, traffic->pair->now);
}

static void reboot(struct traffic *traffic, enum pair_side side, usec duration)
{
	pair_reboot(traffic->pair, side);
}

static void restart(struct traffic *traffic, enum pair_side side, usec duration)
{
	efcl_restart(traffic->pair->ends[side].efcl, traffic->pair->now);
}

/* The first four leave the streams whole. */
static void (*const mishaps[])(struct traffic *, enum pair_side, usec) = {
	cut, black_out, black_out_one_way, reopen, reboot, restart, reboot, restart,
};

static struct traffic *suffer_on(const struct wire_config *line, const struct efcl_config *config,
				 size_t kinds, uint64_t prng, uint64_t seed)
{
	static const usec durations[] = {0, MSEC, 30 * MSEC, 400 * MSEC, 3 * SEC, 20 * SEC};
	static const uint64_t amounts[] = {1, 20, 500, 5000, 60000};
	struct traffic *traffic = traffic_start(line, config, seed);
	uint64_t rate = line->radio.rate > 0 ? line->radio.rate : line->rate;

	for (int i = 0; i < 12; i++) {
		enum pair_side side = prng_next(&prng) & 1;
		uint64_t amount = PICK(&prng, amounts);

		traffic_send(traffic, prng_next(&prng) & 1, MIN(amount, 20 * rate));
		pair_run(traffic->pair, PICK(&prng, durations));

		usec duration = PICK(&prng, durations);

		mishaps[prng_next(&prng) % kinds](traffic, side, duration);
	}
	assert_true(traffic_settle(traffic, 3600 * SEC));
	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++) {
		traffic_send(traffic, side, 100);
		assert_true(traffic_settle(traffic, 3600 * SEC));
		assert_true(traffic->ends[!side].received >= 100);
		assert_string_equal(traffic->ends[side].fault, "");
	}
	return traffic;
}

static struct traffic *suffer(uint64_t seed, size_t kinds, bool awkward)
{
	uint64_t prng = seed;
	struct wire_config line = random_line(&prng);
	struct efcl_config config = {
		.rate = seed & 1 ? line.rate : 0, .compress = seed & 2, .no_fec = seed % 5 == 0};

	line.uart = seed % 3 == 0;
	if (awkward)
		make_awkward(&line, &config, &prng);
	return suffer_on(&line, &config, kinds, prng, seed);
}

static void assert_one_session(struct traffic *traffic)
{
	assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_START], 1);
	assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_START], 1);
	traffic_destroy(traffic);
}

static void suffer_breaks(uint64_t seed)
{
	assert_one_session(suffer(seed, 4, false));
}

static void noise_outages_and_cuts_lose_and_repeat_nothing(void **state)
{
	seeds_run(suffer_breaks, 80);
}

static void suffer_restarts(uint64_t seed)
{
	traffic_destroy(suffer(seed, NELEM(mishaps), false));
}

static void restarts_converge_and_no_old_byte_follows_them(void **state)
{
	seeds_run(suffer_restarts, 80);
}

static void suffer_on_an_awkward_line(uint64_t seed)
{
	assert_one_session(suffer(seed, 4, true));
	traffic_destroy(suffer(seed, NELEM(mishaps), true));
}

static void every_mix_of_radio_duplex_and_alphabet_delivers_exactly(void **state)
{
	seeds_run(suffer_on_an_awkward_line, 100);
}

static void suffer_heavy_noise(uint64_t seed)
{
	static const double bit_errors[] = {1e-3, 3e-3, 1e-2};
	static const uint32_t rates[] = {960, TRAFFIC_BAUD_115200};
	uint64_t prng = seed;
	struct wire_config line = random_line(&prng);
	struct efcl_config config = {.compress = seed & 2};

	line.rate = PICK(&prng, rates);
	line.bit_errors = PICK(&prng, bit_errors);
	line.uart = seed & 1;
	make_awkward(&line, &config, &prng);
	assert_one_session(suffer_on(&line, &config, 4, prng, seed));
	traffic_destroy(suffer_on(&line, &config, NELEM(mishaps), prng, seed));
}

static void repairs_deliver_exactly_on_every_mix_of_line(void **state)
{
	seeds_run(suffer_heavy_noise, 20);
}

/* On these lines a long report, or blocks at the port's rate, overflow the radio in every turn. */
static void a_noisy_half_duplex_radio_is_not_overflowed_for_ever(void **state)
{
	static const uint64_t seeds[] = {121, 226, 285, 518, 582};

	for (size_t i = 0; i < NELEM(seeds); i++)
		suffer_heavy_noise(seeds[i]);
}

static void carry_megabytes(uint64_t seed)
{
	struct wire_config line = {.rate = 50000000, .delay = 20 * MSEC, .bit_errors = 1e-7};
	struct traffic *traffic = traffic_start(&line, &(struct efcl_config){0}, seed);

	traffic_send(traffic, PAIR_DCC, 20 << 20);
	traffic_send(traffic, PAIR_HOST, 20 << 20);
	for (int i = 0; i < 3; i++) {
		pair_run(traffic->pair, 700 * MSEC);
		cut(traffic, PAIR_DCC, 10 * MSEC);
	}
	assert_true(traffic_settle(traffic, 60 * SEC));
	assert_int_equal(traffic->ends[PAIR_DCC].received, 20 << 20);
	assert_true(traffic_stats(traffic, PAIR_DCC).retransmissions > 0);
	traffic_destroy(traffic);
}

static void offsets_wrap_with_a_full_window_in_flight(void **state)
{
	seeds_run(carry_megabytes, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(noise_outages_and_cuts_lose_and_repeat_nothing),
		seeded_test(restarts_converge_and_no_old_byte_follows_them),
		seeded_test(every_mix_of_radio_duplex_and_alphabet_delivers_exactly),
		seeded_test(repairs_deliver_exactly_on_every_mix_of_line),
		cmocka_unit_test(a_noisy_half_duplex_radio_is_not_overflowed_for_ever),
		seeded_test(offsets_wrap_with_a_full_window_in_flight),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
