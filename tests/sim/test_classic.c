/*
 * The classic link once it runs: its speed, and its recovery from errors and outages.
 *
 * A badly damaged block passes its two-byte check about once in 63,001 times, so the test of
 * random noise puts a bound on the rate of wrong blocks. The other tests allow none. The last one
 * drops or inserts thousands of bytes for each seed, so a long run of its seeds meets such a block
 * and fails.
 */
#include <inttypes.h>
#include <string.h>

#include "common/efcl/chars.h"
#include "common/efcl/classic/reader.h"
#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/classic_rig.h"
#include "tests/sim/seeds.h"
#include "tests/unit/unit.h"

#define WINDOW ((uint64_t)CLASSIC_ENVELOPES * CLASSIC_DATA)

static const struct wire_config leased = {.rate = RIG_RATE, .delay = 10 * MSEC};
static const usec delays[] = {0, 10 * MSEC, 150 * MSEC, 500 * MSEC, 1500 * MSEC};
static uint8_t scratch[EFCL_TRANSMIT_ROOM];

/* Data characters a second, averaged over the two directions. */
static double throughput(struct rig *rig, usec duration)
{
	uint64_t before = rig->users[0].received + rig->users[1].received;

	pair_run(rig->pair, duration);
	return (double)(rig->users[0].received + rig->users[1].received - before) / 2 * SEC /
	       (double)duration;
}

static void a_clean_line_carries_520_characters_a_second(void **state)
{
	struct rig *rig = rig_create(&(struct wire_config){.delay = 10 * MSEC}, 1);

	rig_boot(rig, PAIR_DCC, RIG_RATE);
	rig_boot(rig, PAIR_HOST, RIG_RATE);
	pair_run(rig->pair, 2 * SEC);
	/* Long enough for the counts on the wire to wrap, and then to recover from an error. */
	assert_float_equal(throughput(rig, 1300 * SEC), 520, 0.02);
	assert_true(rig_stats(rig, PAIR_DCC).blocks_received > CLASSIC_MODULUS);
	assert_int_equal(rig_stats(rig, PAIR_HOST).retransmissions, 0);
	wire_clear(rig->pair->ends[PAIR_HOST].wire);
	wire_send(rig->pair->ends[PAIR_HOST].wire, (const uint8_t *)"x", 1, rig->pair->now);
	rig_flow(rig, 2 * WINDOW, 3 * SEC);
	assert_int_equal(rig_stats(rig, PAIR_DCC).errors, 1);
	rig_assert_starts(rig, 1);
	rig_destroy(rig);
}

static void every_rate_is_filled(void **state)
{
	static const uint32_t rates[] = {30, 120, 960, 11520, 100000, 400000};

	for (size_t i = 0; i < NELEM(rates); i++) {
		struct rig *rig = rig_create(&(struct wire_config){0}, 1);
		double share;

		rig_boot(rig, PAIR_DCC, rates[i]);
		rig_boot(rig, PAIR_HOST, rates[i]);
		rig_flow(rig, 2 * WINDOW, 60 * SEC);
		share = throughput(rig, 200000 * SEC / rates[i]) / rates[i];
		assert_float_equal(share, 13.0 / 15, 0.01);
		assert_int_equal(rig_stats(rig, PAIR_HOST).retransmissions, 0);
		rig_destroy(rig);
	}
}

static void a_long_round_trip_carries_one_window_each_time(void **state)
{
	for (usec trip = SEC; trip <= 3 * SEC; trip += 2 * SEC) {
		struct rig *rig =
			rig_start(&(struct wire_config){.rate = RIG_RATE, .delay = trip / 2}, 1);
		double windows = throughput(rig, 100 * trip) * (double)trip / SEC / WINDOW;

		assert_float_equal(windows, 0.96, 0.04);
		assert_in_range(rig_stats(rig, PAIR_DCC).round_trip, trip, trip + 200 * MSEC);
		assert_int_equal(rig_stats(rig, PAIR_HOST).retransmissions, 0);
		rig_assert_starts(rig, 1);
		rig_destroy(rig);
	}
}

/* Runs both ends for a second, `lateness` after each deadline. Returns how often the host woke. */
static unsigned wakes(struct rig *rig, usec lateness)
{
	struct efcl *host = rig->pair->ends[PAIR_HOST].efcl, *dcc = rig->pair->ends[PAIR_DCC].efcl;
	usec *now = &rig->pair->now, end = *now + SEC;
	unsigned count = 0;

	for (; efcl_deadline(host) < end; count++) {
		if (efcl_deadline(host) > *now)
			*now = efcl_deadline(host) + lateness;
		efcl_receive(dcc, scratch, efcl_transmit(host, scratch, *now), *now);
		efcl_receive(host, scratch, efcl_transmit(dcc, scratch, *now), *now);
	}
	return count;
}

static void the_deadline_falls_once_a_block_or_500_times_a_second(void **state)
{
	static const struct {
		uint32_t rate;
		usec lateness;
		unsigned least, most;
	} cases[] = {{600, 0, 39, 41}, {600, 4 * MSEC, 39, 41}, {100000, 0, 450, 501}};

	for (size_t i = 0; i < NELEM(cases); i++) {
		struct rig *rig = rig_create(&(struct wire_config){0}, 1);

		rig_boot(rig, PAIR_DCC, cases[i].rate);
		rig_boot(rig, PAIR_HOST, cases[i].rate);
		wakes(rig, 0);
		assert_in_range(wakes(rig, cases[i].lateness), cases[i].least, cases[i].most);
		assert_int_equal(rig_stats(rig, PAIR_HOST).retransmissions, 0);
		rig_assert_starts(rig, 1);
		rig_destroy(rig);
	}
}

static void one_error_in_100000_bits_costs_little(void **state)
{
	static const struct {
		usec delay;
		double least;
	} cases[] = {{0, 0.98}, {10 * MSEC, 0.98}, {50 * MSEC, 0.97}};

	for (size_t i = 0; i < NELEM(cases); i++) {
		struct wire_config line = {
			.rate = RIG_RATE, .delay = cases[i].delay, .bit_errors = 1e-5};
		struct rig *rig = rig_start(&line, 1);
		double efficiency = throughput(rig, 3600 * SEC) / 520;

		print_message("delay %d ms: efficiency %.2f%%\n", (int)(line.delay / MSEC),
			      100 * efficiency);
		assert_true(efficiency > cases[i].least);
		assert_true(rig_stats(rig, PAIR_DCC).errors > 100);
		rig_destroy(rig);
	}
}

/*
 * Checks that errors and retransmissions stop once the line is clean, as they wouldn't if the ends
 * kept answering each other's RTRs.
 */
static void assert_settles(struct rig *rig, const struct wire_config *line)
{
	struct efcl_stats before[2];

	rig_configure(rig, &(struct wire_config){.rate = line->rate, .delay = line->delay});
	rig_flow(rig, 4 * WINDOW, 200 * SEC);
	for (int side = 0; side < 2; side++)
		before[side] = rig_stats(rig, side);
	rig_flow(rig, 3 * WINDOW, 200 * SEC);
	for (int side = 0; side < 2; side++) {
		assert_int_equal(rig_stats(rig, side).errors, before[side].errors);
		assert_int_equal(rig_stats(rig, side).retransmissions,
				 before[side].retransmissions);
	}
	rig_assert_starts(rig, 1);
}

/* The totals for all the seeds that noise() has run. */
static uint64_t detected_errors, wrong_blocks;

static void noise(uint64_t seed)
{
	static const uint32_t rates[] = {30, 600, 600, 11520};
	struct wire_config line = {
		.rate = rates[seed % NELEM(rates)],
		.delay = delays[seed % NELEM(delays)],
		.bit_errors = seed % 3 == 0 ? 1e-3 : 1e-4,
		.bursts = 1e-4,
		.burst_len = 40,
		.drops = 1e-4,
		.inserts = 1e-4,
	};
	struct rig *rig = rig_create(&line, seed);

	rig->count_wrong = true;
	rig_boot(rig, PAIR_DCC, line.rate);
	rig_boot(rig, PAIR_HOST, line.rate);
	rig_flow(rig, 1, 120 * SEC);
	rig_flow(rig, 20 * WINDOW, 7200 * SEC);
	assert_true(rig_stats(rig, PAIR_DCC).errors > 0);
	assert_settles(rig, &line);
	for (int side = 0; side < 2; side++) {
		detected_errors += rig_stats(rig, side).errors;
		wrong_blocks += rig->users[side].wrong_blocks;
	}

	/*
	 * At most one block in 63,001 errors is expected to be wrong. The bound is three times that
	 * rate, plus three blocks for chance. A block that is lost or repeated breaks it at once,
	 * because every later block is then wrong.
	 */
	assert_in_range(wrong_blocks, 0, 3 + 3 * detected_errors / 63001);
	rig_destroy(rig);
}

static void noise_seldom_gets_past_the_check(void **state)
{
	seeds_run(noise, 200);
	print_message("%" PRIu64 " wrong blocks for %" PRIu64 " detected errors\n", wrong_blocks,
		      detected_errors);
}

static void interruptions(uint64_t seed)
{
	struct wire_config line = {.rate = RIG_RATE, .delay = delays[seed % NELEM(delays)]};
	struct rig *rig = rig_start(&line, seed);
	uint64_t prng = seed;

	for (int i = 0; i < 20; i++) {
		unsigned how = prng_next(&prng) % 4;
		usec longest = i % 4 == 0 ? 15 * SEC : SEC;

		if (how < 2)
			wire_set_outage(rig->pair->ends[how].wire, true);
		else if (how == 2)
			pair_set_outage(rig->pair, true);
		else
			pair_cut(rig->pair);
		pair_run(rig->pair, (usec)(prng_next(&prng) % longest));
		if (how == 3)
			pair_reconnect(rig->pair);
		pair_set_outage(rig->pair, false);
		pair_run(rig->pair, (usec)(prng_next(&prng) % (SEC + 4 * line.delay)));
	}
	assert_settles(rig, &line);
	rig_destroy(rig);
}

static void outages_and_cuts_lose_and_repeat_nothing(void **state)
{
	seeds_run(interruptions, 40);
}

static void a_round_trip_that_outgrows_the_timer_is_learnt(void **state)
{
	struct wire_config line = {.rate = RIG_RATE, .delay = 1500 * MSEC};
	struct rig *rig = rig_start(&leased, 1);

	assert_settles(rig, &line);
	assert_in_range(rig_stats(rig, PAIR_HOST).round_trip, 2500 * MSEC, 3500 * MSEC);
	assert_settles(rig, &leased);
	assert_in_range(rig_stats(rig, PAIR_HOST).round_trip, 20 * MSEC, 900 * MSEC);
	rig_destroy(rig);
}

static void traffic_flows_within_2_seconds_of_an_outage(void **state)
{
	for (usec outage = 100 * MSEC; outage < 40 * SEC; outage += outage / 8) {
		struct rig *rig =
			rig_start(&(struct wire_config){.rate = RIG_RATE, .delay = 150 * MSEC}, 1);

		pair_set_outage(rig->pair, true);
		pair_run(rig->pair, outage);
		pair_set_outage(rig->pair, false);
		rig_flow(rig, 1, 2 * SEC);
		rig_assert_starts(rig, 1);
		rig_destroy(rig);
	}
}

static void a_dead_wire_is_reported_and_not_flooded(void **state)
{
	struct rig *rig = rig_start(&leased, 1);
	uint64_t sent;

	/* The DCC still hears the host's RTRs, but they answer nothing. */
	wire_set_outage(rig->pair->ends[PAIR_DCC].wire, true);
	pair_run(rig->pair, 9 * SEC);
	assert_true(rig->users[PAIR_DCC].up && rig->users[PAIR_HOST].up);
	pair_run(rig->pair, 2 * SEC);
	assert_false(rig->users[PAIR_DCC].up || rig->users[PAIR_HOST].up);

	sent = rig_stats(rig, PAIR_HOST).wire_sent;
	pair_run(rig->pair, 100 * SEC);
	assert_in_range(rig_stats(rig, PAIR_HOST).wire_sent - sent, 1000, 2000);
	pair_set_outage(rig->pair, false);
	rig_flow(rig, 1, 2 * SEC);
	assert_int_equal(rig->users[PAIR_HOST].downs, 1);
	rig_destroy(rig);
}

enum harm {
	FLIP,
	DROP,
	TO_NULL,
	INSERT,
	HARMS,
};

#define EXCHANGE 72 /* bytes from the first NULL: an RTR, an RTA, two blocks, and a few more */

/* Damages one block, and then one byte of the recovery exchange that follows. */
struct injector {
	int block_at; /* how many bytes remain before the one to damage */
	int exchange_at;
	bool in_exchange;
	enum harm harm;
	struct classic_reader reader; /* parses the bytes before they are damaged */
	char trace[16];               /* the kind of each message that `reader` has seen */
	unsigned igns;
};

static void injector_send(struct injector *v, struct wire *wire, uint8_t c, usec now)
{
	enum classic_item item = classic_reader_put(&v->reader, c);
	size_t traced = strlen(v->trace);

	assert_int_not_equal(item, CLASSIC_ITEM_ERROR);
	if (item == CLASSIC_ITEM_MESSAGE && traced < sizeof(v->trace) - 1)
		v->trace[traced] = (char)v->reader.message.kind;
	v->igns += item == CLASSIC_ITEM_IGN;
	v->in_exchange |= c == CHAR_NULL;
	if (v->block_at-- == 0)
		c ^= 0200;
	if (v->in_exchange && v->exchange_at-- == 0) {
		if (v->harm == DROP)
			return;
		if (v->harm == INSERT)
			wire_send(wire, &c, 1, now);
		else
			c = v->harm == TO_NULL ? CHAR_NULL : c ^ 1 << now / MSEC % 8;
	}
	wire_send(wire, &c, 1, now);
}

static void run_injectors(struct rig *rig, struct injector injectors[2], uint64_t bytes)
{
	struct pair *pair = rig->pair;
	usec limit = pair->now + 20 * SEC;

	for (rig_aim(rig, bytes); !rig_arrived(rig); pair->now += 25 * MSEC / 2) {
		assert_true(pair->now < limit);
		for (int side = 0; side < 2; side++) {
			struct pair_end *end = &pair->ends[side];
			size_t len = wire_receive(pair->ends[!side].wire, scratch, sizeof(scratch),
						  pair->now);

			efcl_receive(end->efcl, scratch, len, pair->now);
			len = efcl_transmit(end->efcl, scratch, pair->now);
			for (size_t i = 0; i < len; i++)
				injector_send(&injectors[side], end->wire, scratch[i], pair->now);
		}
	}
}

static void assert_trace(int dcc_at, int host_at, const char *dcc, const char *host)
{
	struct rig *rig = rig_start(&leased, 1);
	struct injector injectors[2] = {
		[PAIR_DCC] = {.block_at = dcc_at, .exchange_at = -1},
		[PAIR_HOST] = {.block_at = host_at, .exchange_at = -1},
	};

	run_injectors(rig, injectors, WINDOW);
	assert_string_equal(injectors[PAIR_DCC].trace, dcc);
	assert_string_equal(injectors[PAIR_HOST].trace, host);
	rig_destroy(rig);
}

static void recovery_is_one_rtr_and_one_rta_each_way(void **state)
{
	assert_trace(-1, -1, "", "");
	assert_trace(-1, 5, "RA", "rA");
	assert_trace(5, -1, "rA", "RA");
	assert_trace(5, 5, "RA", "RA");
}

static void an_end_with_no_envelope_sends_ign(void **state)
{
	struct rig *rig = rig_start(&(struct wire_config){.rate = RIG_RATE, .delay = SEC}, 1);
	struct injector watchers[2] = {{.block_at = -1, .exchange_at = -1},
				       {.block_at = -1, .exchange_at = -1}};

	run_injectors(rig, watchers, 2 * WINDOW);
	assert_true(watchers[PAIR_DCC].igns > 10 && watchers[PAIR_HOST].igns > 10);
	assert_int_equal(rig_stats(rig, PAIR_DCC).errors, 0);
	rig_destroy(rig);
}

/*
 * Damages every pair of positions in the exchange, one in each direction, on the same link. A run
 * loses or inserts thousands of bytes, and the paper's check misses one such slip in 70,000. So
 * about one seed in ten, such as 12, fails with a block whose bytes have moved along.
 */
static void damaged_exchanges(uint64_t seed)
{
	struct wire_config line = {.rate = RIG_RATE, .delay = delays[seed % NELEM(delays)]};
	struct rig *rig = rig_start(&line, seed);
	uint64_t prng = seed;

	for (int places = 0; places < EXCHANGE * EXCHANGE; places++) {
		struct injector injectors[2] = {{.exchange_at = places / EXCHANGE},
						{.exchange_at = places % EXCHANGE}};

		for (int side = 0; side < 2; side++) {
			injectors[side].block_at = (int)(prng_next(&prng) % (3 * CLASSIC_BLOCK));
			injectors[side].harm = prng_next(&prng) % HARMS;
		}
		/* A long line may hold a whole window that was sent before the damage. */
		run_injectors(rig, injectors, (line.delay < 100 * MSEC ? 0 : WINDOW) + WINDOW / 2);
		assert_true(injectors[0].exchange_at < 0 && injectors[1].exchange_at < 0);
	}
	assert_settles(rig, &line);
	rig_destroy(rig);
}

static void each_byte_of_a_recovery_can_be_damaged_both_ways_at_once(void **state)
{
	seeds_run(damaged_exchanges, 3);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_clean_line_carries_520_characters_a_second),
		cmocka_unit_test(every_rate_is_filled),
		cmocka_unit_test(a_long_round_trip_carries_one_window_each_time),
		cmocka_unit_test(the_deadline_falls_once_a_block_or_500_times_a_second),
		cmocka_unit_test(one_error_in_100000_bits_costs_little),
		seeded_test(noise_seldom_gets_past_the_check),
		seeded_test(outages_and_cuts_lose_and_repeat_nothing),
		cmocka_unit_test(a_round_trip_that_outgrows_the_timer_is_learnt),
		cmocka_unit_test(traffic_flows_within_2_seconds_of_an_outage),
		cmocka_unit_test(a_dead_wire_is_reported_and_not_flooded),
		cmocka_unit_test(recovery_is_one_rtr_and_one_rta_each_way),
		cmocka_unit_test(an_end_with_no_envelope_sends_ign),
		seeded_test(each_byte_of_a_recovery_can_be_damaged_both_ways_at_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
