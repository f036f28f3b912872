/* The adaptive link on far paths, radios and lines that aren't 8-bit clean, in virtual time. */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define BAUD_9600 960
#define BAUD_57600 5760
#define BAUD_10M 1000000
#define MUX_SHARE 3 /* per cent of a slow line, left for the multiplexer's headers */

static const struct efcl_config tcp = {0};
static const struct efcl_config half = {.rate = BAUD_9600, .compress = true, .half_duplex = true};
static const struct efcl_config fast_port = {.rate = BAUD_57600, .compress = true};

static const struct wire_config half_line = {
	.rate = BAUD_9600, .delay = 50 * MSEC, .half_duplex = true};
static const struct wire_config slow_air = {
	.rate = BAUD_57600, .delay = 50 * MSEC, .radio = {.rate = BAUD_9600, .buffer = 512}};

/* What is delivered to that end, in per cent of `rate`. */
static unsigned share(struct traffic *traffic, enum pair_side side, uint32_t rate, usec duration)
{
	uint64_t before = traffic->ends[side].received;

	pair_run(traffic->pair, duration);
	return (unsigned)((traffic->ends[side].received - before) * 100 * SEC / duration / rate);
}

static struct traffic *flood(const struct wire_config *line, const struct efcl_config *config,
			     enum pair_side side, uint64_t seed)
{
	struct traffic *traffic = traffic_start(line, config, seed);

	traffic_send(traffic, side, TRAFFIC_FLOOD);
	return traffic;
}

/* Types keys at random intervals of up to `pause`, and returns the longest round trip. */
static usec worst_echo(struct traffic *traffic, int keys, usec pause)
{
	usec worst = 0;

	for (int i = 0; i < keys; i++) {
		pair_run(traffic->pair, prng_between(&traffic->pair->prng, 0, pause));

		usec took = traffic_echo(traffic);

		worst = MAX(worst, took);
	}
	return worst;
}

/* The time from the first byte's being offered to the last one's arrival. */
static usec transfer(struct traffic *traffic, enum pair_side side, uint64_t bytes)
{
	uint64_t wanted = traffic->ends[!side].received + bytes;
	usec began = traffic->pair->now;

	traffic_send(traffic, side, bytes);
	while (traffic->ends[!side].received < wanted)
		assert_true(pair_step(traffic->pair, began + 600 * SEC));
	return traffic->pair->now - began;
}

static void a_fast_far_path_is_used_in_full_from_the_first_byte(void **state)
{
	static const usec round_trips[] = {30 * MSEC, 100 * MSEC, 600 * MSEC};
	static const uint64_t sizes[] = {3000, 30000, 2000000};

	for (size_t i = 0; i < 2 * NELEM(round_trips); i++) {
		usec round_trip = round_trips[i / 2];
		struct wire_config line = {.rate = BAUD_10M, .delay = round_trip / 2};
		struct traffic *traffic = traffic_start(&line, &tcp, 1);

		pair_run(traffic->pair,
			 3 * round_trip / 2 + 50 * MSEC); /* as a call takes to begin */
		for (size_t j = 0; j < 2 * NELEM(sizes); j++) {
			uint64_t size = sizes[j % NELEM(sizes)];
			usec took = line.delay + transfer(traffic, i % 2, size);
			usec least = round_trip + (usec)size * SEC / BAUD_10M;

			assert_in_range(took, least, least * 11 / 10);
			pair_run(traffic->pair, j == NELEM(sizes) - 1 ? 60 * SEC : line.delay);
		}
		traffic_destroy(traffic);
	}
}

static void a_fast_far_path_is_soon_full_again_after_a_cut(void **state)
{
	struct wire_config line = {.rate = BAUD_10M, .delay = 300 * MSEC};
	struct traffic *traffic = flood(&line, &tcp, PAIR_HOST, 1);

	pair_run(traffic->pair, 10 * SEC);
	pair_cut(traffic->pair);
	pair_reconnect(traffic->pair);
	pair_run(traffic->pair, 4 * SEC);
	assert_in_range(share(traffic, PAIR_DCC, BAUD_10M, 2 * SEC), 90, 120);
	traffic_destroy(traffic);
}

static void a_short_write_on_a_fast_path_is_one_block(void **state)
{
	struct wire_config line = {.rate = BAUD_10M, .delay = 300 * MSEC};
	struct traffic *traffic = traffic_start(&line, &tcp, 1);

	pair_run(traffic->pair, line.delay);
	transfer(traffic, PAIR_HOST, 250);
	assert_int_equal(traffic_stats(traffic, PAIR_HOST).blocks_sent, 1);
	traffic_destroy(traffic);
}

static void an_unknown_hop_of_9600_baud_gets_no_long_queue(void **state)
{
	struct wire_config line = {.rate = BAUD_9600, .delay = 50 * MSEC};
	struct traffic *traffic = flood(&line, &tcp, PAIR_HOST, 1);

	assert_in_range(worst_echo(traffic, 100, 300 * MSEC), 0, 400 * MSEC);
	assert_in_range(share(traffic, PAIR_DCC, BAUD_9600, 30 * SEC), 80, 100);
	traffic_destroy(traffic);
}

static void check_half_duplex(const struct wire_config *line, enum pair_side side, uint64_t seed)
{
	struct wire_config noisy = *line;
	struct traffic *traffic = traffic_start(line, &half, seed);
	uint64_t sent = 0;

	pair_run(traffic->pair, SEC);
	assert_in_range(worst_echo(traffic, 50, 3 * SEC), 0, 400 * MSEC);
	pair_run(traffic->pair, 3 * SEC);
	for (int i = 0; i < 2; i++)
		sent -= traffic_stats(traffic, i).wire_sent;
	pair_run(traffic->pair, 60 * SEC);
	for (int i = 0; i < 2; i++)
		sent += traffic_stats(traffic, i).wire_sent;
	assert_in_range(sent, 1, 60 * BAUD_9600 * 4 / 100);

	traffic_send(traffic, side, TRAFFIC_FLOOD);
	assert_in_range(share(traffic, !side, BAUD_9600, 60 * SEC), 75 + 1, 100);
	assert_in_range(worst_echo(traffic, 50, SEC), 0, 1500 * MSEC);
	traffic_send(traffic, !side, TRAFFIC_FLOOD);
	assert_in_range(share(traffic, side, BAUD_9600, 60 * SEC) +
				share(traffic, !side, BAUD_9600, 60 * SEC),
			65 + MUX_SHARE, 100);
	assert_in_range(worst_echo(traffic, 50, SEC), 0, 1500 * MSEC);
	for (int i = 0; i < 2; i++) {
		assert_int_equal(traffic_stats(traffic, i).errors, 0);
		assert_int_equal(traffic_stats(traffic, i).retransmissions, 0);
		assert_int_equal(traffic->ends[i].events[EFCL_FAULT], 0);
	}

	noisy.bit_errors = 1e-4;
	traffic_set_line(traffic, &noisy);
	traffic_send(traffic, !side, 0);
	assert_in_range(share(traffic, !side, BAUD_9600, 120 * SEC), 60 + MUX_SHARE, 100);
	traffic_destroy(traffic);
}

static void share_a_half_duplex_line(uint64_t seed)
{
	struct wire_config line = half_line;

	line.hears_itself = seed & 2;
	check_half_duplex(&line, seed & 1, seed);
}

static void half_duplex_is_efficient_prompt_and_quiet_when_idle(void **state)
{
	seeds_run(share_a_half_duplex_line, 4);
}

static void share_an_uneven_line(uint64_t seed)
{
	struct wire_config line = half_line;

	line.jitter = 60 * MSEC;

	struct traffic *traffic = flood(&line, &half, seed & 1, seed);

	pair_run(traffic->pair, 5 * SEC);
	assert_in_range(worst_echo(traffic, 50, SEC), 0, 2500 * MSEC);
	assert_in_range(share(traffic, !(seed & 1), BAUD_9600, 60 * SEC), 70, 100);
	for (int i = 0; i < 2; i++)
		assert_int_equal(wire_stats(traffic->pair->ends[i].wire)->collided, 0);
	traffic_destroy(traffic);
}

static void uneven_delay_causes_no_collision(void **state)
{
	seeds_run(share_an_uneven_line, 4);
}

static void half_duplex_works_at_any_speed_and_with_any_key_up_time(void **state)
{
	static const uint32_t rates[] = {30, 120, 960, 11520};
	static const usec key_ups[] = {0, 30 * MSEC, 300 * MSEC};

	for (size_t i = 0; i < NELEM(rates) * NELEM(key_ups) * 2; i++) {
		struct efcl_config config = {.rate = rates[i / 2 / NELEM(key_ups)],
					     .half_duplex = true};
		struct wire_config line = half_line;

		line.rate = config.rate;
		line.radio.key_up = key_ups[i / 2 % NELEM(key_ups)];
		line.radio.key_up_discards = i % 2;

		struct traffic *traffic = flood(&line, &config, i % 3 == 0, i + 1);
		unsigned got = share(traffic, i % 3 != 0, config.rate, 200 * SEC);

		print_message("%6u baud, key-up %3d ms%s: %u%%\n", config.rate * 10,
			      (int)(line.radio.key_up / MSEC), i % 2 ? ", lossy" : "", got);
		assert_in_range(got, config.rate < 100 ? 45 : 65, 100);
		assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_DOWN], 0);
		traffic_destroy(traffic);
	}
}

static void a_preamble_leaves_room_for_data_on_slow_air(void **state)
{
	struct efcl_config config = {.rate = BAUD_57600, .half_duplex = true};
	struct wire_config line = slow_air;

	line.half_duplex = line.radio.key_up_discards = true;
	line.radio.key_up = 30 * MSEC;
	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++) {
		struct traffic *traffic = flood(&line, &config, side, 1);

		assert_in_range(share(traffic, !side, BAUD_9600, 100 * SEC), 60, 100);
		traffic_destroy(traffic);
	}
}

/* An end that is run late repeats its preamble, and the radio loses none of that second one. */
static void key_up_late(uint64_t seed)
{
	struct efcl_config config = {.rate = 23040, .half_duplex = true};
	struct wire_config line = {.rate = config.rate,
				   .delay = 5 * MSEC,
				   .half_duplex = true,
				   .radio = {.key_up = 20 * MSEC, .key_up_discards = true}};
	struct traffic *traffic = traffic_create(&line, seed);

	traffic->pair->lateness = 100 * MSEC;
	traffic_boot(traffic, PAIR_DCC, &config);
	traffic_boot(traffic, PAIR_HOST, &config);
	assert_true(traffic_settle(traffic, 6 * SEC));
	traffic_send(traffic, PAIR_DCC, 3000);
	traffic_send(traffic, PAIR_HOST, 3000);
	assert_true(traffic_settle(traffic, 6 * SEC));
	traffic_destroy(traffic);
}

static void the_preamble_is_fitted_on_a_busy_machine_too(void **state)
{
	seeds_run(key_up_late, 40);
}

static void an_idle_host_keeps_to_its_duty_cycle_and_keys_stay_quick(void **state)
{
	struct efcl_config config = half;

	config.idle_duty = 0.001;

	struct traffic *traffic = traffic_start(&half_line, &config, 1);

	for (int lost = 0; lost < 2; lost++) {
		pair_run(traffic->pair, 600 * SEC);

		uint64_t before = traffic_stats(traffic, PAIR_HOST).wire_sent;

		pair_run(traffic->pair, 7200 * SEC);
		assert_in_range(traffic_stats(traffic, PAIR_HOST).wire_sent - before, 1,
				7200 * BAUD_9600 / 1000);
		if (lost)
			break;
		assert_in_range(worst_echo(traffic, 10, 300 * SEC), 0, 400 * MSEC);
		assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_DOWN], 0);
		pair_set_outage(traffic->pair, true);
	}
	traffic_destroy(traffic);
}

static void collide(uint64_t seed)
{
	struct wire_config line = half_line;

	line.rate = seed & 1 ? 120 : BAUD_9600;

	struct traffic *traffic =
		traffic_start(&line, &(struct efcl_config){.rate = line.rate}, seed);

	traffic_send(traffic, PAIR_HOST, 5 * line.rate);
	assert_true(traffic_settle(traffic, 900 * SEC));
	assert_true(strstr(traffic->ends[PAIR_HOST].hint, "duplex = \"half\"") ||
		    strstr(traffic->ends[PAIR_DCC].hint, "duplex = \"half\""));
	traffic_destroy(traffic);
}

static void a_half_duplex_line_works_without_the_setting_which_is_suggested(void **state)
{
	seeds_run(collide, 10);
}

static void slow_air_is_filled_but_not_overrun_whatever_its_rate_does(void **state)
{
	static const uint32_t rates[] = {960, 480, 960, 1920, 960, 3840, 5760, 120};
	struct wire_config line = slow_air;
	struct traffic *traffic = flood(&line, &fast_port, PAIR_HOST, 1);

	for (size_t i = 0; i < NELEM(rates); i++) {
		line.radio.rate = rates[i];
		traffic_set_line(traffic, &line);

		unsigned first =
			share(traffic, PAIR_DCC, rates[i], rates[i] < 200 ? 80 * SEC : 20 * SEC);
		usec echo = worst_echo(traffic, 20, 300 * MSEC);

		print_message("air at %5u baud: %u%%, echo %d ms, %d resent\n", rates[i] * 10,
			      first, (int)(echo / MSEC),
			      (int)traffic_stats(traffic, PAIR_HOST).retransmissions);
		assert_in_range(first, rates[i] < 200 ? 60 : 80 + MUX_SHARE, 100);
		assert_in_range(echo, 0, 300 * MSEC + 250 * SEC / rates[i]);
	}
	assert_in_range(traffic_stats(traffic, PAIR_HOST).retransmissions, 0, 200);
	traffic_destroy(traffic);
}

static void check_radios(uint64_t seed)
{
	static const struct {
		uint32_t port, air;
		size_t buffer, packet;
		double packet_loss, bit_errors;
		usec jitter;
		bool half_duplex;
		unsigned least;
	} radios[] = {
		{5760, 960, 512, 32, .least = 80},
		{5760, 960, 512, 250, .least = 80},
		{5760, 960, 512, 32, 0.02, .least = 68},
		{5760, 960, 512, 64, 0.05, .least = 65},
		{5760, 960, 512, 250, 0.05, .least = 70},
		{5760, 960, 512, .jitter = 50 * MSEC, .least = 80},
		{5760, 960, 512, .jitter = 200 * MSEC, .least = 75},
		{5760, 960, 512, 64, 0.02, .jitter = 100 * MSEC, .least = 68},
		{5760, 960, 512, .bit_errors = 1e-4, .least = 73},
		{5760, 960, 512, .bit_errors = 1e-3, .least = 45},
		{5760, 960, 128, .least = 45},
		{11520, 960, 65536, .least = 83},
		{960, 120, 512, 58, .least = 70},
		{960, 960, 0, 250, .least = 78},
		{11520, 11520, .jitter = 100 * MSEC, .least = 90},
		{11520, 11520, 0, 250, 0.02, .least = 85},
		{5760, 960, 512, .half_duplex = true, .least = 70},
		{5760, 960, 512, 64, 0.02, .half_duplex = true, .least = 50},
		{0, 11520, .jitter = 50 * MSEC, .least = 85},
	};

	for (size_t i = 0; i < NELEM(radios); i++) {
		struct efcl_config config = {.rate = radios[i].port,
					     .half_duplex = radios[i].half_duplex};
		struct wire_config line = {
			.rate = radios[i].port ? radios[i].port : radios[i].air,
			.delay = 50 * MSEC,
			.jitter = radios[i].jitter,
			.bit_errors = radios[i].bit_errors,
			.half_duplex = radios[i].half_duplex,
			.radio = {radios[i].air, radios[i].buffer, radios[i].packet,
				  .packet_loss = radios[i].packet_loss},
		};
		struct traffic *traffic = flood(&line, &config, PAIR_HOST, seed);
		unsigned got = share(traffic, PAIR_DCC, radios[i].air, 120 * SEC);

		print_message("radio %2zu: %u%% (%u), echo %d ms, rate %d, %d resent\n", i, got,
			      radios[i].least, (int)(worst_echo(traffic, 20, SEC) / MSEC),
			      (int)traffic_stats(traffic, PAIR_HOST).rate,
			      (int)traffic_stats(traffic, PAIR_HOST).retransmissions);
		assert_in_range(got, radios[i].least, 100);
		traffic_destroy(traffic);
	}
}

static void packets_small_buffers_noise_and_uneven_delay_leave_the_air_in_use(void **state)
{
	seeds_run(check_radios, 1);
}

static void alphabets_cost_the_same_for_any_data(void **state)
{
	static const uint8_t awkward[] = {0x11, 0x13, 0x91, 0x93, 0x00, 0xff};

	for (size_t i = 0; i < 2 * (NELEM(awkward) + 1); i++) {
		struct efcl_config config = {.rate = TRAFFIC_BAUD_115200,
					     .alphabet = i % 2 ? EFCL_7BIT : EFCL_NO_XON};
		struct wire_config line = {.rate = config.rate,
					   .delay = 50 * MSEC,
					   .swallows_xon = true,
					   .seven_bits = i % 2};
		struct traffic *traffic = flood(&line, &config, PAIR_HOST, 1);

		if (i / 2 < NELEM(awkward)) {
			traffic->text = &awkward[i / 2];
			traffic->text_len = 1;
		}
		pair_run(traffic->pair, SEC);
		assert_in_range(share(traffic, PAIR_DCC, config.rate, 10 * SEC), i % 2 ? 80 : 95,
				100);
		assert_int_equal(wire_stats(traffic->pair->ends[PAIR_HOST].wire)->dropped, 0);
		traffic_destroy(traffic);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_fast_far_path_is_used_in_full_from_the_first_byte),
		cmocka_unit_test(a_fast_far_path_is_soon_full_again_after_a_cut),
		cmocka_unit_test(a_short_write_on_a_fast_path_is_one_block),
		cmocka_unit_test(an_unknown_hop_of_9600_baud_gets_no_long_queue),
		seeded_test(half_duplex_is_efficient_prompt_and_quiet_when_idle),
		seeded_test(uneven_delay_causes_no_collision),
		cmocka_unit_test(half_duplex_works_at_any_speed_and_with_any_key_up_time),
		cmocka_unit_test(a_preamble_leaves_room_for_data_on_slow_air),
		seeded_test(the_preamble_is_fitted_on_a_busy_machine_too),
		cmocka_unit_test(an_idle_host_keeps_to_its_duty_cycle_and_keys_stay_quick),
		seeded_test(a_half_duplex_line_works_without_the_setting_which_is_suggested),
		cmocka_unit_test(slow_air_is_filled_but_not_overrun_whatever_its_rate_does),
		seeded_test(packets_small_buffers_noise_and_uneven_delay_leave_the_air_in_use),
		cmocka_unit_test(alphabets_cost_the_same_for_any_data),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
