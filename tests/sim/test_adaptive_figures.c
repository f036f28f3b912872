/* What an adaptive link achieves, in virtual time. Each test prints what it measured. */
#include <stdio.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define RATE TRAFFIC_BAUD_115200
#define MUX_SHARE 10 /* thousandths of the line, left for the multiplexer's headers */
#define ENGLISH "/usr/share/common-licenses/GPL-3"

static const struct efcl_config serial = {.rate = RATE, .compress = true};
static const struct efcl_config tcp = {0};

static struct wire_config line_with(usec round_trip, double bit_errors)
{
	return (struct wire_config){
		.rate = RATE, .delay = round_trip / 2, .bit_errors = bit_errors};
}

static struct traffic *flood(struct wire_config line, const struct efcl_config *config,
			     uint64_t seed)
{
	struct traffic *traffic = traffic_start(&line, config, seed);

	pair_run(traffic->pair, 4 * line.delay + 200 * MSEC); /* a new link measures its rate */
	traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
	pair_run(traffic->pair, line.delay);
	return traffic;
}

/* In thousandths of the line, towards the concentrator. */
static unsigned goodput(struct traffic *traffic, usec duration)
{
	return (unsigned)(traffic_rate(traffic, PAIR_DCC, duration) * 1000 / RATE);
}

static void check_goodput(uint64_t seed)
{
	static const double bit_errors[] = {0, 1e-5, 1e-4, 1e-3};
	static const struct {
		usec round_trip;
		bool both_ways;
		unsigned least[NELEM(bit_errors)];
	} cases[] = {
		{100 * MSEC, false, {960, 900, 780, 500}},
		{100 * MSEC, true, {910, 850, 730}},
		{600 * MSEC, false, {910, 850, 730}},
		{600 * MSEC, true, {910, 850, 730}},
	};

	for (size_t i = 0; i < NELEM(cases); i++) {
		for (size_t j = 0; j < NELEM(bit_errors) && cases[i].least[j] > 0; j++) {
			struct traffic *traffic =
				flood(line_with(cases[i].round_trip, bit_errors[j]), &serial, seed);

			traffic_send(traffic, PAIR_DCC, cases[i].both_ways ? TRAFFIC_FLOOD : 0);

			unsigned share = goodput(traffic, 60 * SEC);

			print_message("%3d ms, %s, bit errors %-6g %.1f%%\n",
				      (int)(cases[i].round_trip / MSEC),
				      cases[i].both_ways ? "both ways" : "one way  ", bit_errors[j],
				      share / 10.0);
			assert_in_range(share, cases[i].least[j] + MUX_SHARE, 1000);
			traffic_destroy(traffic);
		}
	}
}

static void goodput_holds_on_noisy_lines(void **state)
{
	seeds_run(check_goodput, 1);
}

static void follow_noise(uint64_t seed)
{
	struct wire_config clean = line_with(100 * MSEC, 0), noisy = line_with(100 * MSEC, 1e-3);
	struct traffic *traffic =
		flood(clean, &(struct efcl_config){.rate = RATE, .no_fec = true}, seed);

	pair_run(traffic->pair, 10 * SEC);

	size_t block = traffic_stats(traffic, PAIR_HOST).block;

	traffic_set_line(traffic, &noisy);
	pair_run(traffic->pair, 6 * SEC);
	assert_in_range(traffic_stats(traffic, PAIR_HOST).block, 16, 50);
	assert_in_range(goodput(traffic, 20 * SEC), 480, 700);
	assert_true(traffic_stats(traffic, PAIR_DCC).errors > 0);
	traffic_set_line(traffic, &clean);
	pair_run(traffic->pair, 10 * SEC);
	assert_int_equal(traffic_stats(traffic, PAIR_HOST).block, block);
	traffic_destroy(traffic);
}

static void blocks_shrink_with_noise_and_grow_back(void **state)
{
	seeds_run(follow_noise, 3);
}

static size_t use_english(struct traffic *traffic)
{
	static uint8_t text[1 << 16];
	FILE *file = fopen(ENGLISH, "r");

	assert_non_null(file);
	traffic->text = text;
	traffic->text_len = fread(text, 1, sizeof(text), file);
	fclose(file);
	return traffic->text_len;
}

/* Types for a while, and returns how much longer than the round trip the slowest echo took. */
static usec worst_echo(struct traffic *traffic, usec round_trip, usec duration)
{
	usec until = traffic->pair->now + duration, worst = 0;

	while (traffic->pair->now < until) {
		pair_run(traffic->pair, (usec)(prng_next(&traffic->pair->prng) % (50 * MSEC)));

		usec took = traffic_echo(traffic);

		worst = MAX(worst, took - round_trip);
	}
	return worst;
}

static void english_arrives_at_over_twice_the_rate_and_holds_no_key_back(void **state)
{
	if (access(ENGLISH, R_OK) != 0)
		skip();

	struct wire_config line = line_with(100 * MSEC, 0);
	struct traffic *traffic = traffic_start(&line, &serial, 1);

	traffic_send(traffic, PAIR_HOST, use_english(traffic));
	pair_run(traffic->pair, line.delay);

	usec began = traffic->pair->now;

	assert_in_range(worst_echo(traffic, 100 * MSEC, 800 * MSEC), 0, 100 * MSEC);
	while (traffic->ends[PAIR_DCC].received < traffic->text_len)
		assert_true(pair_step(traffic->pair, began + 10 * SEC));

	double times =
		(double)traffic->text_len * SEC / (double)(traffic->pair->now - began) / RATE;

	print_message("%.2f times the line's rate\n", times);
	assert_true(times >= 2.3 * 1000 / (1000 - MUX_SHARE));
	traffic_destroy(traffic);
}

static void compression_costs_random_bytes_under_one_per_cent(void **state)
{
	struct traffic *with = flood(line_with(100 * MSEC, 0), &serial, 1);
	struct traffic *without =
		flood(line_with(100 * MSEC, 0), &(struct efcl_config){.rate = RATE}, 1);

	assert_true(traffic_stats(with, PAIR_HOST).compressing);
	assert_false(traffic_stats(without, PAIR_HOST).compressing);
	assert_true(goodput(with, 60 * SEC) * 100 > goodput(without, 60 * SEC) * 99);
	traffic_destroy(with);
	traffic_destroy(without);
}

static void endless_repetition_stays_within_the_limit_on_expansion(void **state)
{
	static const uint8_t zeros[4096];

	for (uint32_t rate = 0; rate <= RATE; rate += RATE) {
		struct efcl_config config = {.rate = rate, .compress = true};
		struct traffic *traffic = traffic_start(&(struct wire_config){0}, &config, 1);

		traffic->text = zeros;
		traffic->text_len = sizeof(zeros);
		traffic_send(traffic, PAIR_HOST, 2 << 20);
		assert_true(traffic_settle(traffic, 10 * SEC));
		assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_FAULT], 0);
		assert_int_equal(traffic->ends[PAIR_DCC].received, 2 << 20);
		traffic_destroy(traffic);
	}
}

static void check_echo(uint64_t seed)
{
	static const usec round_trips[] = {0, 100 * MSEC, 600 * MSEC};
	const struct efcl_config *configs[] = {&serial, &tcp};

	for (size_t i = 0; i < NELEM(configs); i++) {
		for (size_t j = 0; j < NELEM(round_trips); j++) {
			struct traffic *traffic =
				flood(line_with(round_trips[j], 0), configs[i], seed);
			usec worst = worst_echo(traffic, round_trips[j], 40 * SEC);
			unsigned share = goodput(traffic, 10 * SEC);

			print_message("%3d ms, %s: echo %d ms later at worst, goodput %.1f%%\n",
				      (int)(round_trips[j] / MSEC),
				      configs[i]->rate ? "paced" : "unpaced", (int)(worst / MSEC),
				      share / 10.0);
			assert_in_range(worst, 0, 100 * MSEC);
			assert_in_range(share, 930, 1000);
			traffic_destroy(traffic);
		}
	}
}

static void a_key_behind_a_flood_is_back_within_100_ms_of_the_round_trip(void **state)
{
	seeds_run(check_echo, 1);
}

static void floods_both_ways_build_no_queue_at_an_unknown_hop(void **state)
{
	struct traffic *traffic = flood(line_with(100 * MSEC, 0), &tcp, 1);

	traffic_send(traffic, PAIR_DCC, TRAFFIC_FLOOD);
	assert_in_range(worst_echo(traffic, 100 * MSEC, 120 * SEC), 0, 200 * MSEC);
	assert_in_range(goodput(traffic, 20 * SEC), 800, 1000);
	traffic_destroy(traffic);
}

static void the_window_follows_a_path_that_changes(void **state)
{
	static const struct wire_config paths[] = {
		{.rate = 10 * RATE, .delay = 20 * MSEC},
		{.rate = RATE, .delay = 20 * MSEC},
		{.rate = RATE, .delay = 150 * MSEC},
		{.rate = 3 * RATE, .delay = 10 * MSEC},
	};
	struct traffic *traffic = flood(line_with(100 * MSEC, 0), &tcp, 1);

	for (size_t i = 0; i < NELEM(paths); i++) {
		traffic_set_line(traffic, &paths[i]);
		pair_run(traffic->pair, 20 * SEC);
		assert_in_range(worst_echo(traffic, 2 * paths[i].delay, 5 * SEC), 0, 100 * MSEC);
		assert_true(traffic_rate(traffic, PAIR_DCC, 5 * SEC) > paths[i].rate * 9 / 10);
	}
	traffic_destroy(traffic);
}

static void a_line_slower_than_its_setting_builds_no_lasting_queue(void **state)
{
	struct wire_config line = {.rate = RATE - RATE / 500, .delay = 50 * MSEC};
	struct traffic *traffic = flood(line, &(struct efcl_config){.rate = RATE}, 1);

	assert_in_range(worst_echo(traffic, 100 * MSEC, 120 * SEC), 0, 150 * MSEC);
	traffic_destroy(traffic);
}

static void the_window_opens_at_once_on_a_fast_path(void **state)
{
	struct traffic *traffic = flood((struct wire_config){.rate = 100000000}, &tcp, 1);

	pair_run(traffic->pair, 50 * MSEC);
	assert_true(traffic_rate(traffic, PAIR_DCC, 100 * MSEC) > 95000000);
	traffic_destroy(traffic);
}

static void check_outages(uint64_t seed)
{
	static const usec lengths[] = {100 * MSEC, SEC, 5 * SEC, 30 * SEC, 600 * SEC};

	for (usec round_trip = 100 * MSEC; round_trip <= 600 * MSEC; round_trip += 500 * MSEC) {
		struct traffic *traffic = flood(line_with(round_trip, 0), &serial, seed);
		const struct traffic_end *dcc = &traffic->ends[PAIR_DCC];

		for (size_t i = 0; i < NELEM(lengths); i++) {
			pair_run(traffic->pair, 3 * SEC);
			pair_set_outage(traffic->pair, true);
			pair_run(traffic->pair,
				 lengths[i] + (usec)(prng_next(&traffic->pair->prng) % SEC));
			pair_set_outage(traffic->pair, false);

			uint64_t before = dcc->received;

			pair_run(traffic->pair, 2 * SEC);
			assert_true(dcc->received > before);
		}
		assert_int_equal(dcc->events[EFCL_DOWN], 2);
		assert_int_equal(dcc->events[EFCL_UP], 3);
		assert_int_equal(dcc->events[EFCL_START], 1);
		traffic_destroy(traffic);
	}
}

static void traffic_flows_within_2_s_of_the_end_of_an_outage(void **state)
{
	seeds_run(check_outages, 3);
}

static void slow_and_long_lines_stay_up_and_repeat_nothing(void **state)
{
	for (int i = 0; i < 8; i++) {
		struct wire_config line = {.rate = i & 1 ? 30 : 960, .delay = i & 2 ? 3 * SEC : 0};
		struct efcl_config config = {.rate = i & 4 ? line.rate : 0};
		struct traffic *traffic = flood(line, &config, 1);

		pair_run(traffic->pair, 120 * SEC);

		uint64_t rate = traffic_rate(traffic, PAIR_DCC, 120 * SEC);

		print_message("%u baud, %d s, %s: %u bytes a second\n", line.rate * 10,
			      (int)(2 * line.delay / SEC), config.rate ? "paced" : "unpaced",
			      (unsigned)rate);
		assert_true(rate >= line.rate / 2);
		assert_int_equal(traffic_stats(traffic, PAIR_HOST).retransmissions, 0);
		assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_DOWN], 0);
		assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_DOWN], 0);
		traffic_destroy(traffic);
	}
}

static void polls_and_calls_cannot_fill_an_unpaced_slow_line(void **state)
{
	struct traffic *traffic = traffic_start(&(struct wire_config){.rate = 30}, &tcp, 1);

	wire_set_outage(traffic->pair->ends[PAIR_HOST].wire, true);
	pair_run(traffic->pair, 1200 * SEC);
	for (int side = 0; side < 2; side++)
		assert_in_range(wire_backlog(traffic->pair->ends[side].wire, traffic->pair->now), 0,
				100);
	traffic_destroy(traffic);
}

static void an_idle_link_sends_only_keepalives(void **state)
{
	struct wire_config line = line_with(100 * MSEC, 0);
	struct traffic *traffic = traffic_start(&line, &tcp, 1);
	unsigned steps = 0;

	pair_run(traffic->pair, SEC); /* in which a new link measures its rate */

	usec until = traffic->pair->now + 600 * SEC;
	uint64_t before = traffic_stats(traffic, PAIR_DCC).wire_sent;

	while (pair_step(traffic->pair, until))
		steps++;
	assert_in_range(steps, 150, 1500);
	assert_in_range(traffic_stats(traffic, PAIR_DCC).wire_sent - before, 600, 600 * 8);
	assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_DOWN], 0);
	traffic_destroy(traffic);
}

static void a_lone_key_is_one_small_write_and_draws_no_prompt_reply(void **state)
{
	struct traffic *traffic = traffic_start(&(struct wire_config){0}, &tcp, 1);

	pair_run(traffic->pair, SEC);

	uint64_t up = traffic_stats(traffic, PAIR_DCC).wire_sent;
	uint64_t down = traffic_stats(traffic, PAIR_HOST).wire_sent;

	traffic_send(traffic, PAIR_DCC, 1);
	pair_run(traffic->pair, 2);
	assert_int_equal(traffic->ends[PAIR_HOST].received, 1);
	pair_run(traffic->pair, 15 * MSEC);
	assert_int_equal(traffic_stats(traffic, PAIR_DCC).wire_sent - up, 10);
	assert_int_equal(traffic_stats(traffic, PAIR_HOST).wire_sent, down);
	traffic_destroy(traffic);
}

static void a_ping_pong_is_never_held(void **state)
{
	struct traffic *traffic = traffic_start(&(struct wire_config){.delay = 25}, &tcp, 1);

	pair_run(traffic->pair, MSEC); /* in which a new link measures its rate */
	for (int i = 0; i < 20000; i++)
		assert_in_range(traffic_echo(traffic), 50, 55);
	traffic_destroy(traffic);
}

static void tiny_writes_are_gathered_into_blocks(void **state)
{
	struct traffic *traffic = traffic_start(&(struct wire_config){.delay = 25}, &tcp, 1);

	for (int i = 0; i < 10000; i++) {
		traffic_send(traffic, PAIR_HOST, traffic->ends[PAIR_HOST].owed + 1);
		pair_run(traffic->pair, 20);
	}
	pair_run(traffic->pair, 3 * MSEC);
	assert_int_equal(traffic->ends[PAIR_DCC].received, 10000);
	assert_in_range(traffic_stats(traffic, PAIR_HOST).blocks_sent, 1, 200);
	traffic_destroy(traffic);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(goodput_holds_on_noisy_lines),
		seeded_test(blocks_shrink_with_noise_and_grow_back),
		cmocka_unit_test(english_arrives_at_over_twice_the_rate_and_holds_no_key_back),
		cmocka_unit_test(compression_costs_random_bytes_under_one_per_cent),
		cmocka_unit_test(endless_repetition_stays_within_the_limit_on_expansion),
		seeded_test(a_key_behind_a_flood_is_back_within_100_ms_of_the_round_trip),
		cmocka_unit_test(floods_both_ways_build_no_queue_at_an_unknown_hop),
		cmocka_unit_test(the_window_follows_a_path_that_changes),
		cmocka_unit_test(a_line_slower_than_its_setting_builds_no_lasting_queue),
		cmocka_unit_test(the_window_opens_at_once_on_a_fast_path),
		seeded_test(traffic_flows_within_2_s_of_the_end_of_an_outage),
		cmocka_unit_test(slow_and_long_lines_stay_up_and_repeat_nothing),
		cmocka_unit_test(polls_and_calls_cannot_fill_an_unpaced_slow_line),
		cmocka_unit_test(an_idle_link_sends_only_keepalives),
		cmocka_unit_test(a_lone_key_is_one_small_write_and_draws_no_prompt_reply),
		cmocka_unit_test(a_ping_pong_is_never_held),
		cmocka_unit_test(tiny_writes_are_gathered_into_blocks),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
