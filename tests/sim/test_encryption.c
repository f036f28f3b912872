/* An adaptive link with a key, in virtual time. The figures that it measures are printed. */
#include <sys/param.h>
#include <unistd.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/keys.h"
#include "tests/sim/muxed.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define BAUD_9600 960
#define PATIENCE (900 * SEC)

static struct keys *keys;

static struct wire_config line_at(uint32_t rate)
{
	return (struct wire_config){.rate = rate, .delay = 50 * MSEC};
}

static void boot(struct traffic *traffic, enum pair_side side, struct efcl_config config,
		 bool keyed)
{
	config.cipher = keyed ? keys->ciphers[side] : NULL;
	traffic_boot(traffic, side, &config);
}

static struct traffic *boot_both(struct wire_config line, struct efcl_config config, uint64_t seed)
{
	struct traffic *traffic = traffic_create(&line, seed);

	config.rate = line.rate;
	boot(traffic, PAIR_DCC, config, true);
	boot(traffic, PAIR_HOST, config, true);
	return traffic;
}

static bool is_up(void *traffic)
{
	return traffic_stats(traffic, PAIR_DCC).up && traffic_stats(traffic, PAIR_HOST).up;
}

static void assert_has(const char *text, const char *part)
{
	if (strstr(text, part) == NULL)
		fail_msg("\"%s\" lacks \"%s\"", text, part);
}

static void come_up(uint64_t seed)
{
	for (int half = 0; half < 2; half++) {
		struct wire_config line = line_at(BAUD_9600);
		struct traffic *traffic;
		usec began;

		line.half_duplex = half;
		traffic = boot_both(line, (struct efcl_config){.half_duplex = half}, seed);
		began = traffic->pair->now;
		assert_true(pair_run_until(traffic->pair, is_up, traffic, PATIENCE));
		print_message("%s duplex: up in %d ms\n", half ? "half" : "full",
			      (int)((traffic->pair->now - began) / MSEC));
		assert_in_range(traffic->pair->now - began, 0, 3 * SEC);
		assert_string_equal(serial_cipher_name(keys->ciphers[PAIR_HOST]), KEYS_NAME);
		traffic_destroy(traffic);
	}
}

static void it_is_up_within_three_seconds_at_9600_baud(void **state)
{
	seeds_run(come_up, 3);
}

/* Each run has a random line and settings, with outages and cuts while data goes both ways. */
static void deliver_exactly(uint64_t seed)
{
	static const uint32_t rates[] = {120, BAUD_9600, TRAFFIC_BAUD_115200, 400000};
	static const double bit_errors[] = {0, 1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 1e-2};
	uint64_t prng = seed;
	struct wire_config line = line_at(rates[prng_next(&prng) % NELEM(rates)]);
	struct efcl_config config = {
		.compress = seed % 4 == 1, .half_duplex = seed % 2 == 0, .alphabet = seed % 3};

	line.bit_errors = bit_errors[seed % NELEM(bit_errors)];
	line.half_duplex = config.half_duplex;
	line.swallows_xon = config.alphabet != EFCL_8BIT;
	line.seven_bits = config.alphabet == EFCL_7BIT;

	struct traffic *traffic = boot_both(line, config, seed);
	unsigned starts[2];

	assert_true(traffic_settle(traffic, PATIENCE));
	for (int side = 0; side < 2; side++) {
		starts[side] = traffic->ends[side].events[EFCL_START];
		traffic_send(traffic, side, MIN(5 * line.rate, 100000));
	}
	pair_run(traffic->pair, prng_between(&prng, 0, 3 * SEC));
	pair_set_outage(traffic->pair, true);
	pair_run(traffic->pair, prng_between(&prng, SEC, 200 * SEC));
	pair_set_outage(traffic->pair, false);
	pair_run(traffic->pair, prng_between(&prng, 0, 6 * SEC));
	pair_cut(traffic->pair);
	pair_run(traffic->pair, prng_between(&prng, 0, 100 * SEC));
	pair_reconnect(traffic->pair);
	assert_true(traffic_settle(traffic, PATIENCE));
	traffic_echo(traffic);
	for (int side = 0; side < 2; side++) {
		assert_int_equal(traffic->ends[side].events[EFCL_START], starts[side]);
		assert_int_equal(traffic_stats(traffic, side).compressing, config.compress);
	}
	traffic_destroy(traffic);
}

static void every_byte_arrives_through_noise_and_outages_with_one_handshake(void **state)
{
	seeds_run(deliver_exactly, 30);
}

static void restart_at_random(uint64_t seed)
{
	struct traffic *traffic = boot_both(line_at(BAUD_9600), (struct efcl_config){0}, seed);
	uint64_t prng = seed;

	for (int i = 0; i < 6; i++) {
		enum pair_side side = prng_next(&prng) % 2;

		traffic_send(traffic, !side, 2000);
		pair_run(traffic->pair, prng_between(&prng, 0, 2 * SEC));
		pair_reboot(traffic->pair, side);
	}
	pair_run(traffic->pair, 2 * SEC);
	assert_true(traffic_settle(traffic, 20 * SEC));
	traffic_echo(traffic);
	traffic_destroy(traffic);
}

static void either_end_may_restart_even_within_a_handshake(void **state)
{
	seeds_run(restart_at_random, 5);
}

/* Starts two real multiplexers, and floods their first port from the host. */
static struct muxed *flood(uint32_t rate, bool keyed)
{
	struct wire_config line = line_at(rate);
	struct muxed *muxed = muxed_start(&line, &(struct efcl_config){.rate = rate}, 2, 1);

	for (int side = 0; keyed && side < 2; side++) {
		muxed->pair->ends[side].config.cipher = keys->ciphers[side];
		pair_reboot(muxed->pair, side);
	}
	pair_run(muxed->pair, 5 * SEC);
	muxed_port(muxed, PAIR_HOST, 2)->echoing = true;
	muxed_flood(muxed_port(muxed, PAIR_HOST, 1));
	return muxed;
}

/* In thousandths of the line, over half a minute from the flood's start. */
static unsigned goodput(uint32_t rate, bool keyed)
{
	struct muxed *muxed = flood(rate, keyed);

	pair_run(muxed->pair, 30 * SEC);

	uint64_t share = muxed_port(muxed, PAIR_DCC, 1)->received * 1000 / 30 / rate;

	muxed_destroy(muxed);
	return (unsigned)share;
}

static void bulk_data_loses_under_three_points(void **state)
{
	static const uint32_t rates[] = {BAUD_9600, 3840, TRAFFIC_BAUD_115200, 92160};

	for (size_t i = 0; i < NELEM(rates); i++) {
		unsigned plain = goodput(rates[i], false), keyed = goodput(rates[i], true);

		print_message("%6u baud: %.1f%% without a key, %.1f%% with\n", rates[i] * 10,
			      plain / 10.0, keyed / 10.0);
		assert_in_range(keyed, plain - 29, 1000);
	}
}

struct echoes {
	usec first, worst_later;
};

static struct echoes type_in_flood(bool keyed)
{
	struct muxed *muxed = flood(TRAFFIC_BAUD_115200, keyed);
	struct muxed_port *typist = muxed_port(muxed, PAIR_DCC, 2);
	struct echoes echoes = {0};

	for (uint64_t key = 0; key < 100; key++) {
		pair_run(muxed->pair,
			 key == 0 ? 5 * SEC : 100 * MSEC + muxed_random(muxed, 100000));

		usec typed = muxed->pair->now;

		muxed_send(typist, 1);
		while (typist->received == key)
			assert_true(pair_step(muxed->pair, typed + PATIENCE));
		if (key == 0)
			echoes.first = muxed->pair->now - typed;
		else
			echoes.worst_later = MAX(echoes.worst_later, muxed->pair->now - typed);
	}
	print_message("%s a key: the first echo in %d ms, later ones within %d ms\n",
		      keyed ? "with" : "without", (int)(echoes.first / MSEC),
		      (int)(echoes.worst_later / MSEC));
	muxed_destroy(muxed);
	return echoes;
}

static void only_the_first_echo_in_a_flood_waits_for_a_long_record(void **state)
{
	struct echoes plain = type_in_flood(false), keyed = type_in_flood(true);

	assert_in_range(keyed.first, 0, plain.worst_later + 50 * MSEC);
	assert_in_range(keyed.worst_later, 0, plain.worst_later + 8 * MSEC);
}

/* Runs for long enough to see retries and hints, and checks that nothing got through. */
static void stay_down(struct traffic *traffic)
{
	for (int side = 0; side < 2; side++)
		traffic_send(traffic, side, 100);
	pair_run(traffic->pair, 60 * SEC);
	for (int side = 0; side < 2; side++) {
		assert_int_equal(traffic->ends[side].events[EFCL_UP], 0);
		assert_int_equal(traffic_stats(traffic, side).stream_sent, 0);
		assert_string_equal(traffic->ends[side].hint, "");
	}
}

static void an_end_with_a_key_never_falls_back_and_both_ends_say_why(void **state)
{
	for (int i = 0; i < 4; i++) {
		enum pair_side keyed = i % 2;
		struct efcl_config config = {.rate = BAUD_9600, .half_duplex = i >= 2};
		struct wire_config line = line_at(BAUD_9600);
		struct traffic *traffic;

		line.half_duplex = config.half_duplex;
		traffic = traffic_create(&line, 1);
		boot(traffic, keyed, config, true);
		boot(traffic, !keyed, config, false);
		stay_down(traffic);
		assert_has(traffic->ends[keyed].fault, "the other end has no key");
		assert_has(traffic->ends[!keyed].fault, "this one has none");
		traffic_destroy(traffic);
	}
}

static void fail_until_mended(const char *dcc_says, const char *host_says)
{
	struct traffic *traffic = boot_both(line_at(BAUD_9600), (struct efcl_config){0}, 1);

	stay_down(traffic);
	assert_has(traffic->ends[PAIR_DCC].fault, dcc_says);
	assert_has(traffic->ends[PAIR_HOST].fault, host_says);
	assert_null(serial_cipher_name(keys->ciphers[PAIR_HOST]));
	assert_in_range(traffic_stats(traffic, PAIR_DCC).wire_sent, 1, 60 * BAUD_9600 / 5);
	keys_write(keys, false, '5');
	keys_write(keys, true, '5');
	assert_true(traffic_settle(traffic, 15 * SEC));
	traffic_destroy(traffic);
}

static void a_wrong_or_missing_key_is_named_and_tried_again(void **state)
{
	keys_write(keys, true, '6');
	fail_until_mended("wrong key for lab", "wrong key for lab");
	unlink(keys->paths[PAIR_HOST]);
	fail_until_mended("the host has no usable lab.key", "unknown concentrator lab");
	unlink(keys->paths[PAIR_DCC]);
	fail_until_mended("can't read the key file", "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(it_is_up_within_three_seconds_at_9600_baud),
		seeded_test(every_byte_arrives_through_noise_and_outages_with_one_handshake),
		seeded_test(either_end_may_restart_even_within_a_handshake),
		cmocka_unit_test(bulk_data_loses_under_three_points),
		cmocka_unit_test(only_the_first_echo_in_a_flood_waits_for_a_long_record),
		cmocka_unit_test(an_end_with_a_key_never_falls_back_and_both_ends_say_why),
		cmocka_unit_test(a_wrong_or_missing_key_is_named_and_tried_again),
	};
	int failures;

	keys = keys_create();
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	keys_destroy(keys);
	return failures;
}
