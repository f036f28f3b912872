/* How adaptive ends find each other, start afresh, and say what is wrong. */
#include <string.h>

#include "common/efcl/adaptive/handshake.h"
#include "common/efcl/prng.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

static const struct wire_config line = {.rate = TRAFFIC_BAUD_115200, .delay = 50 * MSEC};
static const struct efcl_config config = {.rate = TRAFFIC_BAUD_115200, .compress = true};

static uint8_t wire_bytes[EFCL_TRANSMIT_ROOM];

static void assert_works_after_starts(struct traffic *traffic, unsigned starts)
{
	pair_run(traffic->pair, 15 * SEC);
	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++) {
		traffic_send(traffic, side, 1000);
		assert_true(traffic_settle(traffic, 60 * SEC));
		assert_int_equal(traffic->ends[side].events[EFCL_START], starts);
		assert_int_equal(traffic->ends[side].events[EFCL_FAULT], 0);
	}
}

static void either_end_may_start_first(void **state)
{
	for (enum pair_side first = PAIR_DCC; first <= PAIR_HOST; first++) {
		struct traffic *traffic = traffic_create(&line, 1);

		traffic_boot(traffic, first, &config);
		pair_run(traffic->pair, 100 * SEC);
		assert_int_equal(traffic->ends[first].events[EFCL_START], 0);
		traffic_boot(traffic, !first, &config);
		assert_true(traffic_settle(traffic, 400 * MSEC));
		assert_works_after_starts(traffic, 1);
		traffic_destroy(traffic);
	}
}

static void start_afresh(struct traffic *traffic, enum pair_side side, bool reboot)
{
	if (reboot)
		pair_reboot(traffic->pair, side);
	else
		efcl_restart(traffic->pair->ends[side].efcl, traffic->pair->now);
}

/* The second end restarts, if it does, before it can have heard of the first. */
static void restart_in_noise(uint64_t seed)
{
	struct wire_config noisy = {.rate = line.rate, .delay = line.delay, .bit_errors = 1e-3};
	struct traffic *traffic = traffic_start(&noisy, &config, seed);
	uint64_t prng = seed, dice = prng_next(&prng);

	traffic_send(traffic, PAIR_DCC, 2000);
	traffic_send(traffic, PAIR_HOST, 2000);
	pair_run(traffic->pair, 100 * MSEC);
	start_afresh(traffic, dice & 1, dice & 2);
	pair_run(traffic->pair, (usec)(prng_next(&prng) % (uint64_t)line.delay));
	if (dice & 4)
		start_afresh(traffic, !(dice & 1), dice & 8);
	assert_works_after_starts(traffic, 2);
	traffic_destroy(traffic);
}

static void a_restart_at_one_end_or_both_is_one_start_at_each(void **state)
{
	seeds_run(restart_in_noise, 60);
}

static size_t transmit(struct traffic *traffic, enum pair_side side)
{
	return efcl_transmit(traffic->pair->ends[side].efcl, wire_bytes, traffic->pair->now);
}

static void inject(struct traffic *traffic, enum pair_side side, const uint8_t *buf, size_t len)
{
	efcl_receive(traffic->pair->ends[side].efcl, buf, len, traffic->pair->now);
	pair_kick(traffic->pair, side);
}

/* Connects the ends directly for some exchanges, and keeps all that the concentrator said. */
static size_t record(struct traffic *traffic, uint8_t *tape)
{
	size_t tape_len = 0;

	for (int i = 0; i < 10; i++) {
		size_t len = transmit(traffic, PAIR_DCC);

		memcpy(tape + tape_len, wire_bytes, len);
		tape_len += len;
		inject(traffic, PAIR_HOST, wire_bytes, len);
		inject(traffic, PAIR_DCC, wire_bytes, transmit(traffic, PAIR_HOST));
		traffic->pair->now += 50 * MSEC;
	}
	return tape_len;
}

static void a_stale_session_in_the_buffer_starts_and_ends_nothing(void **state)
{
	static uint8_t tape[EFCL_TRANSMIT_ROOM];
	struct traffic *traffic = traffic_create(&line, 1);

	traffic_boot(traffic, PAIR_DCC, &config);
	traffic_boot(traffic, PAIR_HOST, &config);
	traffic_send(traffic, PAIR_DCC, 500);

	size_t len = record(traffic, tape);

	assert_int_equal(traffic->ends[PAIR_HOST].received, 500);
	pair_reboot(traffic->pair, PAIR_DCC);
	pair_reboot(traffic->pair, PAIR_HOST);
	inject(traffic, PAIR_HOST, tape, len);
	assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_START], 1);
	assert_works_after_starts(traffic, 2);
	inject(traffic, PAIR_HOST, tape, len);
	assert_works_after_starts(traffic, 2);
	traffic_destroy(traffic);
}

static void a_new_wire_resumes_within_three_round_trips(void **state)
{
	struct traffic *traffic = traffic_start(&line, &config, 1);

	traffic_send(traffic, PAIR_HOST, TRAFFIC_FLOOD);
	pair_run(traffic->pair, SEC);
	pair_cut(traffic->pair);
	assert_int_equal(traffic->ends[PAIR_DCC].events[EFCL_DOWN], 1);
	assert_int_equal(efcl_deadline(traffic->pair->ends[PAIR_HOST].efcl), NEVER);
	pair_run(traffic->pair, 60 * SEC);
	pair_reconnect(traffic->pair);
	assert_true(traffic_rate(traffic, PAIR_DCC, 300 * MSEC) > 0);
	traffic_send(traffic, PAIR_HOST, 0);
	assert_works_after_starts(traffic, 1);
	traffic_destroy(traffic);
}

static void ten_seconds_of_silence_is_down(void **state)
{
	struct traffic *traffic = traffic_start(&line, &config, 1);

	pair_set_outage(traffic->pair, true);
	pair_run(traffic->pair, 9 * SEC);
	assert_true(traffic_stats(traffic, PAIR_DCC).up);
	pair_run(traffic->pair, 2 * SEC);
	assert_false(traffic_stats(traffic, PAIR_DCC).up);
	assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_DOWN], 1);
	traffic_destroy(traffic);
}

static void compression_needs_both_ends(void **state)
{
	struct traffic *traffic = traffic_create(&line, 1);

	traffic_boot(traffic, PAIR_DCC, &config);
	traffic_boot(traffic, PAIR_HOST, &(struct efcl_config){0});
	assert_works_after_starts(traffic, 1);
	assert_false(traffic_stats(traffic, PAIR_DCC).compressing);
	traffic_destroy(traffic);
}

static struct traffic *lone_host(void)
{
	struct traffic *traffic = traffic_create(&line, 1);

	traffic_boot(traffic, PAIR_HOST, &config);
	return traffic;
}

static void assert_one_fault(struct traffic *traffic, const char *words)
{
	const struct traffic_end *host = &traffic->ends[PAIR_HOST];

	assert_int_equal(host->events[EFCL_FAULT], 1);
	assert_non_null(strstr(host->fault, words));
	assert_int_equal(host->events[EFCL_START], 0);
	traffic_destroy(traffic);
}

static void a_looped_back_line_is_named(void **state)
{
	struct traffic *traffic = lone_host();

	for (int i = 0; i < 100; i++, traffic->pair->now += 100 * MSEC)
		inject(traffic, PAIR_HOST, wire_bytes, transmit(traffic, PAIR_HOST));
	assert_one_fault(traffic, "looped back");
}

static void greet(struct traffic *traffic, struct frame_hello hello)
{
	struct frame frame = {.type = FRAME_HELLO, .hello = hello};

	inject(traffic, PAIR_HOST, wire_bytes, frame_encode(wire_bytes, &frame, 0, EFCL_8BIT));
}

static void a_second_host_is_named(void **state)
{
	struct traffic *traffic = lone_host();

	greet(traffic, (struct frame_hello){.version = 1, .host = true, .call = true, .from = 7});
	assert_one_fault(traffic, "a host too");
}

static void a_peer_that_has_dropped_our_version_is_named(void **state)
{
	struct traffic *traffic = lone_host();

	greet(traffic, (struct frame_hello){.version = 3, .oldest_version = 2, .from = 7});
	assert_one_fault(traffic, "version");
}

static void a_newer_peer_gets_what_we_have_in_common(void **state)
{
	static uint8_t body[FRAME_WIRE_MAX];
	struct traffic *traffic = lone_host();
	/* It has every feature but a key, which both ends must have or lack. */
	struct frame_hello hello = {.version = 9,
				    .oldest_version = 1,
				    .features = 0xffff ^ HANDSHAKE_ENCRYPT,
				    .from = 7};
	struct frame call;
	size_t len = transmit(traffic, PAIR_HOST);

	assert_true(frame_decode(&call, body, wire_bytes + 1, len - 2, 0, EFCL_8BIT));
	hello.to = call.hello.from;
	greet(traffic, hello);
	assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_START], 1);
	assert_true(traffic_stats(traffic, PAIR_HOST).compressing);
	traffic_destroy(traffic);
}

static void ends_of_different_profiles_name_each_other(void **state)
{
	struct traffic *traffic = lone_host();

	traffic_boot(traffic, PAIR_DCC,
		     &(struct efcl_config){.profile = EFCL_CLASSIC, .rate = line.rate});
	pair_run(traffic->pair, 10 * SEC);
	assert_non_null(strstr(traffic->ends[PAIR_DCC].fault, "adaptive"));
	assert_one_fault(traffic, "classic");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(either_end_may_start_first),
		seeded_test(a_restart_at_one_end_or_both_is_one_start_at_each),
		cmocka_unit_test(a_stale_session_in_the_buffer_starts_and_ends_nothing),
		cmocka_unit_test(a_new_wire_resumes_within_three_round_trips),
		cmocka_unit_test(ten_seconds_of_silence_is_down),
		cmocka_unit_test(compression_needs_both_ends),
		cmocka_unit_test(a_looped_back_line_is_named),
		cmocka_unit_test(a_second_host_is_named),
		cmocka_unit_test(a_peer_that_has_dropped_our_version_is_named),
		cmocka_unit_test(a_newer_peer_gets_what_we_have_in_common),
		cmocka_unit_test(ends_of_different_profiles_name_each_other),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
