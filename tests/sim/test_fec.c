/* Forward error correction on whole links, in virtual time. The figures are printed. */
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define RATE TRAFFIC_BAUD_115200
#define MUX_SHARE 10 /* thousandths of the line, left for the multiplexer and compression */
#define WARM_UP (6 * SEC)

static const struct efcl_config serial = {.rate = RATE};

static struct wire_config fit(struct wire_config line, const struct efcl_config *config)
{
	line.rate = config->rate;
	line.delay = line.delay > 0 ? line.delay : 50 * MSEC;
	line.half_duplex = config->half_duplex;
	line.swallows_xon = config->alphabet != EFCL_8BIT;
	line.seven_bits = config->alphabet == EFCL_7BIT;
	return line;
}

static struct traffic *start(struct wire_config line, const struct efcl_config *config,
			     uint64_t seed)
{
	line = fit(line, config);
	return traffic_start(&line, config, seed);
}

/* In thousandths of the line, towards the concentrator. */
static unsigned share(struct traffic *traffic, usec duration)
{
	return (unsigned)(traffic_rate(traffic, PAIR_DCC, duration) * 1000 /
			  traffic->pair->ends[PAIR_HOST].config.rate);
}

static unsigned goodput(struct wire_config line, const struct efcl_config *config, usec duration,
			uint64_t seed)
{
	struct traffic *traffic = start(line, config, seed);

	traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
	pair_run(traffic->pair, WARM_UP);

	unsigned got = share(traffic, duration);

	traffic_destroy(traffic);
	return got;
}

static void check_goodput(uint64_t seed)
{
	static const struct {
		double bit_errors;
		unsigned least, least_with_uart;
	} cases[] = {{0, 965, 965},    {1e-5, 940, 920}, {1e-4, 920, 870},
		     {1e-3, 870, 730}, {3e-3, 800, 560}, {1e-2, 650, 250}};

	for (size_t i = 0; i < NELEM(cases); i++) {
		struct wire_config line = {.bit_errors = cases[i].bit_errors};
		unsigned plain = goodput(line, &serial, 60 * SEC, seed);

		line.uart = true;

		unsigned with_uart = goodput(line, &serial, 30 * SEC, seed);

		print_message("bit errors %-6g %.1f%%, and %.1f%% with a UART\n", line.bit_errors,
			      plain / 10.0, with_uart / 10.0);
		assert_in_range(plain, cases[i].least + MUX_SHARE, 1000);
		assert_in_range(with_uart, cases[i].least_with_uart, 1000);
	}
}

static void goodput_holds_up_to_one_bit_in_a_hundred(void **state)
{
	seeds_run(check_goodput, 1);
}

static void compare_with_none(uint64_t seed)
{
	static const struct wire_config lines[] = {
		{.drops = 1e-4},
		{.drops = 1e-2},
		{.drops = 1e-2, .inserts = 1e-2},
		{.bursts = 1e-4, .burst_len = 4},
		{.bursts = 1e-4, .burst_len = 16},
		{.bursts = 1e-3, .burst_len = 16},
		{.bursts = 1e-3, .burst_len = 100},
		{.radio = {.packet = 64, .packet_loss = 0.03}},
	};
	static const struct efcl_config without = {.rate = RATE, .no_fec = true};

	for (size_t i = 0; i < NELEM(lines); i++)
		assert_in_range(goodput(lines[i], &serial, 60 * SEC, seed) + 20,
				goodput(lines[i], &without, 60 * SEC, seed), 1020);
}

static void damage_that_it_cannot_repair_costs_under_two_points(void **state)
{
	seeds_run(compare_with_none, 1);
}

static void check_each_kind_of_line(uint64_t seed)
{
	static const unsigned least[2][3] = {{800, 760, 600}, {600, 580, 450}};

	for (int i = 0; i < 6; i++) {
		struct efcl_config config = {.rate = RATE, .half_duplex = i / 3, .alphabet = i % 3};
		struct wire_config line = {.bit_errors = 3e-3, .hears_itself = i == 4};
		unsigned got = goodput(line, &config, 20 * SEC, seed);

		print_message("%s duplex, alphabet %d: %.1f%%\n", i / 3 ? "half" : "full", i % 3,
			      got / 10.0);
		assert_in_range(got, least[i / 3][i % 3], 1000);
	}
}

static void it_works_with_half_duplex_and_each_alphabet(void **state)
{
	seeds_run(check_each_kind_of_line, 1);
}

static bool is_up(void *traffic)
{
	return traffic_stats(traffic, PAIR_DCC).up && traffic_stats(traffic, PAIR_HOST).up;
}

static void come_up(uint64_t seed)
{
	struct efcl_config config = {.rate = RATE, .half_duplex = seed & 1, .alphabet = seed % 3};
	struct wire_config line = fit((struct wire_config){.bit_errors = 1e-2}, &config);
	struct traffic *traffic = traffic_create(&line, seed);

	line.bit_errors = 0;
	if (seed & 4)
		wire_configure(traffic->pair->ends[seed >> 3 & 1].wire, &line);
	traffic_boot(traffic, PAIR_DCC, &config);
	traffic_boot(traffic, PAIR_HOST, &config);
	assert_true(pair_run_until(traffic->pair, is_up, traffic, 10 * SEC));
	traffic_destroy(traffic);
}

static void a_link_is_up_within_10_s_at_one_bit_in_a_hundred(void **state)
{
	seeds_run(come_up, 48);
}

/* The thousandths of what that end sends in the next while that are protection. */
static uint64_t protection(struct traffic *traffic, enum pair_side side, usec duration)
{
	struct efcl_stats before = traffic_stats(traffic, side);

	pair_run(traffic->pair, duration);

	struct efcl_stats after = traffic_stats(traffic, side);

	return (after.protection - before.protection) * 1000 / (after.wire_sent - before.wire_sent);
}

static void follow_the_line(uint64_t seed)
{
	static const struct {
		double bit_errors;
		unsigned least, most;
	} steps[] = {{1e-2, 220, 320}, {1e-3, 50, 110},  {3e-3, 110, 180}, {0, 0, 0},
		     {1e-3, 50, 110},  {1e-2, 220, 320}, {0, 0, 0}};
	enum pair_side side = seed & 1;
	struct wire_config line = fit((struct wire_config){0}, &serial);
	struct traffic *traffic = start(line, &serial, seed);

	traffic_send(traffic, side, TRAFFIC_FLOOD);
	traffic_send(traffic, !side, TRAFFIC_FLOOD);
	pair_run(traffic->pair, 5 * SEC);
	for (size_t i = 0; i < NELEM(steps); i++) {
		line.bit_errors = steps[i].bit_errors;
		wire_configure(traffic->pair->ends[side].wire, &line);
		pair_run(traffic->pair, 5 * SEC);
		assert_in_range(protection(traffic, side, 2 * SEC), steps[i].least, steps[i].most);

		double estimate = traffic_stats(traffic, !side).bit_error_rate;

		assert_true(estimate >= line.bit_errors / 1.5 && estimate <= line.bit_errors * 1.5);
	}
	assert_true(traffic_stats(traffic, !side).repaired > 0);
	assert_int_equal(traffic_stats(traffic, side).repaired, 0);
	assert_int_equal(traffic->ends[side].events[EFCL_DOWN], 0);
	/* In the clean direction, only reports and a few statuses are protected. */
	assert_in_range(traffic_stats(traffic, !side).protection, 0,
			traffic_stats(traffic, !side).wire_sent / 100);
	traffic_destroy(traffic);
}

static void strength_follows_each_direction_up_and_down(void **state)
{
	seeds_run(follow_the_line, 2);
}

/* Types so many keys, and returns how many of their echoes took `limit` or longer. */
static unsigned slow_echoes(struct traffic *traffic, int keys, usec limit)
{
	unsigned slow = 0;

	for (int i = 0; i < keys; i++) {
		pair_run(traffic->pair, prng_between(&traffic->pair->prng, 0, 300 * MSEC));
		slow += traffic_echo(traffic) >= limit;
	}
	return slow;
}

static void type_on_a_far_noisy_line(uint64_t seed)
{
	struct wire_config line = {.delay = 300 * MSEC, .bit_errors = 1e-3};
	struct traffic *traffic = start(line, &serial, seed);
	unsigned idle = slow_echoes(traffic, 500, 700 * MSEC);

	traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
	pair_run(traffic->pair, WARM_UP);

	unsigned flooded = slow_echoes(traffic, 100, SEC);

	print_message("late: %u of 500 keys, and %u of 100 in a flood\n", idle, flooded);
	assert_in_range(idle, 0, 5);
	assert_in_range(flooded, 0, 3);
	traffic_destroy(traffic);
}

static void keys_are_seldom_sent_again_even_in_a_flood(void **state)
{
	seeds_run(type_on_a_far_noisy_line, 3);
}

static void resume(uint64_t seed)
{
	struct traffic *traffic = start((struct wire_config){.bit_errors = 1e-2}, &serial, seed);

	traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
	pair_cut(traffic->pair);
	pair_reconnect(traffic->pair);
	pair_run(traffic->pair, WARM_UP);
	assert_in_range(share(traffic, 3 * SEC), 600, 1000);
	traffic_destroy(traffic);
}

static void it_goes_on_when_a_session_resumes_on_a_new_wire(void **state)
{
	seeds_run(resume, 4);
}

static void an_end_that_refuses_it_neither_sends_nor_gets_any(void **state)
{
	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++) {
		struct wire_config line = fit((struct wire_config){.bit_errors = 2e-4}, &serial);
		struct traffic *traffic = traffic_create(&line, 1);

		traffic_boot(traffic, side, &(struct efcl_config){.rate = RATE, .no_fec = true});
		traffic_boot(traffic, !side, &serial);
		traffic_send(traffic, side, 50000);
		traffic_send(traffic, !side, 50000);
		assert_true(traffic_settle(traffic, 60 * SEC));
		for (int i = 0; i < 2; i++) {
			assert_false(traffic_stats(traffic, i).fec);
			assert_int_equal(traffic_stats(traffic, i).protection, 0);
			assert_true(traffic_stats(traffic, i).errors > 0);
		}
		traffic_destroy(traffic);
	}
}

static void an_end_that_cannot_read_packets_answers_a_protected_call(void **state)
{
	struct efcl_config half = {.rate = RATE, .half_duplex = true};
	struct wire_config line = fit((struct wire_config){0}, &half);
	struct traffic *traffic = traffic_create(&line, 1);

	traffic_boot(traffic, PAIR_HOST, &half);
	pair_run(traffic->pair, 10 * SEC);
	assert_true(traffic_stats(traffic, PAIR_HOST).protection > 0);
	half.no_fec = true;
	traffic_boot(traffic, PAIR_DCC, &half);
	assert_true(traffic_settle(traffic, 10 * SEC));
	traffic_destroy(traffic);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(goodput_holds_up_to_one_bit_in_a_hundred),
		seeded_test(damage_that_it_cannot_repair_costs_under_two_points),
		seeded_test(it_works_with_half_duplex_and_each_alphabet),
		seeded_test(a_link_is_up_within_10_s_at_one_bit_in_a_hundred),
		seeded_test(strength_follows_each_direction_up_and_down),
		seeded_test(keys_are_seldom_sent_again_even_in_a_flood),
		seeded_test(it_goes_on_when_a_session_resumes_on_a_new_wire),
		cmocka_unit_test(an_end_that_refuses_it_neither_sends_nor_gets_any),
		cmocka_unit_test(an_end_that_cannot_read_packets_answers_a_protected_call),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
