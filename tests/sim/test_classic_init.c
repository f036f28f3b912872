/* How the classic link starts and restarts, and how it reports a peer that it can't work with. */
#include <string.h>

#include "common/efcl/chars.h"
#include "common/efcl/classic/reader.h"
#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/sim/classic_rig.h"
#include "tests/sim/seeds.h"
#include "tests/unit/unit.h"

static const struct wire_config leased = {.rate = RIG_RATE, .delay = 10 * MSEC};
static const usec delays[] = {0, 10 * MSEC, 500 * MSEC, 1500 * MSEC};
static const uint8_t inits[] = {CHAR_INIT, CHAR_INIT, CHAR_INIT};
static uint8_t scratch[EFCL_TRANSMIT_ROOM];

static void inject(struct rig *rig, enum pair_side to, const void *buf, size_t len)
{
	efcl_receive(rig->pair->ends[to].efcl, buf, len, rig->pair->now);
	pair_kick(rig->pair, to);
}

/* Puts an end's next output in `scratch` instead of on the wire, and returns its length. */
static size_t intercept(struct rig *rig, enum pair_side from)
{
	struct efcl *efcl = rig->pair->ends[from].efcl;
	size_t len;

	while ((len = efcl_transmit(efcl, scratch, rig->pair->now)) == 0)
		rig->pair->now = efcl_deadline(efcl);
	return len;
}

/* The first message that an end sends from now on. */
static struct classic_message overhear(struct rig *rig, enum pair_side from)
{
	struct classic_reader reader = {0};

	for (;;) {
		size_t len = intercept(rig, from);

		for (size_t i = 0; i < len; i++)
			if (classic_reader_put(&reader, scratch[i]) == CLASSIC_ITEM_MESSAGE)
				return reader.message;
	}
}

static void an_unsynchronised_end_repeats_its_inits_and_hello(void **state)
{
	for (int side = 0; side < 2; side++) {
		struct rig *rig = rig_create(&leased, 1);

		rig_boot(rig, side, RIG_RATE);
		for (int i = 0; i < 50; i++) {
			assert_int_equal(intercept(rig, side), CLASSIC_MESSAGE_MAX);
			assert_memory_equal(scratch, "\030\030\030\0\0\0\026\031", 8);
			assert_int_equal(scratch[8], side == PAIR_HOST ? 'H' : 'D');
		}
		rig_assert_starts(rig, 0);
		rig_destroy(rig);
	}
}

/* The first end's hellos wait in a buffer, with those of its earlier runs. */
static void either_end_can_be_first_and_leave_stale_hellos(void **state)
{
	for (size_t i = 0; i < 2 * NELEM(delays); i++) {
		struct wire_config line = {.rate = RIG_RATE, .delay = delays[i / 2]};
		struct rig *rig = rig_create(&line, i);
		enum pair_side first = i % 2;
		uint8_t stale[30 * CLASSIC_MESSAGE_MAX];

		for (size_t len = 0; len < sizeof(stale); len += CLASSIC_MESSAGE_MAX) {
			if (len % (10 * (size_t)CLASSIC_MESSAGE_MAX) == 0)
				rig_boot(rig, first, RIG_RATE);
			memcpy(stale + len, scratch, intercept(rig, first));
		}
		wire_send(rig->pair->ends[first].wire, stale, sizeof(stale), rig->pair->now);
		rig_boot(rig, !first, RIG_RATE);
		rig_flow(rig, 1, 3 * SEC + 6 * line.delay);
		rig_flow(rig, 2000, 30 * SEC);
		rig_assert_starts(rig, 1);
		rig_destroy(rig);
	}
}

/* Sends the INITs at many moments: during the start, a clean run, a recovery and a long outage. */
static void three_inits_clean_a_dcc_in_any_state(void **state)
{
	for (usec at = 0; at < 12 * SEC; at += at < 2 * SEC ? 3 * MSEC : SEC) {
		struct rig *rig = rig_create(&leased, at);
		struct rig_user *dcc = &rig->users[PAIR_DCC];
		struct classic_message next;
		unsigned starts;

		rig_boot(rig, PAIR_DCC, RIG_RATE);
		rig_boot(rig, PAIR_HOST, RIG_RATE);
		for (usec t = 0; t < at; t += MSEC) {
			if (t == 500 * MSEC)
				inject(rig, PAIR_DCC, "x", 1);
			if (t == 900 * MSEC)
				pair_set_outage(rig->pair, true);
			pair_run(rig->pair, MSEC);
		}
		pair_set_outage(rig->pair, false);
		starts = dcc->starts;
		inject(rig, PAIR_DCC, inits, sizeof(inits));
		assert_false(dcc->up);
		assert_int_equal(rig_stats(rig, PAIR_DCC).unacknowledged, 0);
		next = overhear(rig, PAIR_DCC);
		assert_int_equal(next.kind, CLASSIC_DCC_HELLO);
		rig_flow(rig, 1, 3 * SEC);
		rig_flow(rig, 500, 3 * SEC);
		rig_assert_starts(rig, starts + 1);
		rig_destroy(rig);
	}
}

static void fewer_inits_are_only_an_error(void **state)
{
	struct rig *rig = rig_start(&leased, 1);

	for (int i = 0; i < 20; i++) {
		inject(rig, i % 2, "\030\030x\030\027\030\030", 1 + i % 7);
		rig_flow(rig, 100, 2 * SEC);
	}
	assert_int_equal(rig_stats(rig, PAIR_DCC).errors, 10);
	rig_assert_starts(rig, 1);
	rig_destroy(rig);
}

static void restart(struct rig *rig, enum pair_side side, bool reboot)
{
	rig->users[side].up = false;
	if (reboot)
		pair_reboot(rig->pair, side);
	else
		efcl_restart(rig->pair->ends[side].efcl, rig->pair->now);
	pair_kick(rig->pair, side);
}

static void one_restart_is_one_start_at_each_end(void **state)
{
	for (size_t i = 0; i < NELEM(delays); i++) {
		struct rig *rig =
			rig_start(&(struct wire_config){.rate = RIG_RATE, .delay = delays[i]}, i);
		unsigned starts = 1;

		for (int reboot = 0; reboot < 2; reboot++) {
			for (int sides = 1; sides <= 3; sides++) {
				for (int side = 0; side < 2; side++)
					if (sides & 1 << side)
						restart(rig, side, reboot);
				rig_flow(rig, 1, SEC + 8 * delays[i]);
				rig_flow(rig, 1000, 20 * SEC);
				rig_assert_starts(rig, ++starts);
			}
		}
		rig_destroy(rig);
	}
}

static void restarts(uint64_t seed)
{
	struct wire_config line = {
		.rate = RIG_RATE, .delay = delays[seed % NELEM(delays)], .bit_errors = 2e-4};
	struct rig *rig = rig_start(&line, seed);
	uint64_t prng = seed;
	unsigned starts;

	for (int i = 0; i < 30; i++) {
		unsigned what = prng_next(&prng) % 7;

		if (what < 4) {
			restart(rig, what % 2, what / 2);
		} else if (what == 4) {
			inject(rig, PAIR_DCC, inits, sizeof(inits));
		} else if (what == 5) {
			pair_cut(rig->pair);
			pair_reconnect(rig->pair);
		}
		pair_set_outage(rig->pair, what == 6);
		pair_run(rig->pair, (usec)(prng_next(&prng) % (400 * MSEC + 6 * line.delay)));
	}
	pair_set_outage(rig->pair, false);
	pair_run(rig->pair, 20 * SEC);
	rig_flow(rig, 1, 60 * SEC);
	starts = rig->users[PAIR_DCC].starts;
	rig_flow(rig, 2000, 300 * SEC);
	assert_int_equal(rig->users[PAIR_DCC].starts, starts);
	assert_int_equal(rig->users[PAIR_DCC].faults + rig->users[PAIR_HOST].faults, 0);
	rig_destroy(rig);
}

static void overlapping_restarts_converge_and_deliver_no_old_byte(void **state)
{
	seeds_run(restarts, 100);
}

/* Connects an end to itself, or to the same side of another rig, for five seconds. */
static void cross(struct rig *a, struct rig *b, enum pair_side side)
{
	struct efcl *ends[] = {a->pair->ends[side].efcl, b->pair->ends[side].efcl};
	usec start = a->pair->now;

	for (usec now = start; now < start + 5 * SEC; now += 10 * MSEC)
		for (int i = 0; i < 2; i++)
			efcl_receive(ends[!i], scratch, efcl_transmit(ends[i], scratch, now), now);
}

static void assert_fault(const struct rig *rig, enum pair_side side, const char *words)
{
	assert_int_equal(rig->users[side].faults, 1);
	assert_non_null(strstr(rig->users[side].fault, words));
}

static void a_loop_and_two_of_one_role_are_reported_once(void **state)
{
	for (int side = 0; side < 2; side++) {
		struct rig *a = rig_create(&leased, 1), *b = rig_create(&leased, 2);
		struct rig *fresh = rig_create(&leased, 3), *running = rig_start(&leased, 4);

		rig_boot(a, side, RIG_RATE);
		rig_boot(b, side, RIG_RATE);
		cross(a, b, side);
		assert_fault(a, side, side == PAIR_HOST ? "host too" : "concentrator too");
		assert_int_equal(a->users[side].starts, 0);

		rig_boot(fresh, side, RIG_RATE);
		cross(fresh, fresh, side);
		assert_fault(fresh, side, "looped back");
		cross(running, running, side);
		assert_fault(running, side, "looped back");

		rig_destroy(a);
		rig_destroy(b);
		rig_destroy(fresh);
		rig_destroy(running);
	}
}

static void an_adaptive_peer_is_reported_but_its_name_in_data_is_not(void **state)
{
	struct rig *rig = rig_create(&leased, 1);

	rig->users[PAIR_HOST].text = "BBCCTERM";
	rig_boot(rig, PAIR_DCC, RIG_RATE);
	rig_boot(rig, PAIR_HOST, RIG_RATE);
	rig_flow(rig, 1000, 3 * SEC);
	restart(rig, PAIR_DCC, true);
	rig_flow(rig, 1, SEC);
	rig_flow(rig, 2000, 5 * SEC);
	rig_assert_starts(rig, 2);

	pair_set_outage(rig->pair, true);
	for (int i = 0; i < 15; i++) {
		inject(rig, PAIR_DCC, "\001BBCCTERM\002", 10);
		pair_run(rig->pair, SEC);
	}
	assert_fault(rig, PAIR_DCC, "\"adaptive\"");
	rig_destroy(rig);
}

/* Well-formed messages in the peer's name with nonsense in them, cut short and mixed with noise. */
static void nonsense(uint64_t seed)
{
	struct rig *rig = rig_start(&leased, seed);
	enum pair_side victim = seed % 2;
	uint64_t prng = seed;

	for (int i = 0; i < 40; i++) {
		struct classic_message m = overhear(rig, !victim);
		uint8_t buf[CLASSIC_MESSAGE_MAX];
		size_t len;

		m.kind = (uint8_t) "HDZRrA"[prng_next(&prng) % 6];
		m.count =
			(m.count + CLASSIC_MODULUS - 40 + prng_next(&prng) % 80) % CLASSIC_MODULUS;
		m.echo = prng_next(&prng) % CLASSIC_MODULUS;
		len = classic_message_write(buf, &m);
		if (i % 4 == 0)
			buf[prng_next(&prng) % len] = prng_next(&prng);
		inject(rig, victim, buf, i % 5 == 0 ? prng_next(&prng) % len : len);
		pair_run(rig->pair, (usec)(prng_next(&prng) % SEC));
	}
	pair_run(rig->pair, 10 * SEC);
	rig_flow(rig, 1000, 10 * SEC);
	rig_destroy(rig);
}

static void nonsense_from_the_peer_corrupts_nothing(void **state)
{
	seeds_run(nonsense, 40);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_unsynchronised_end_repeats_its_inits_and_hello),
		cmocka_unit_test(either_end_can_be_first_and_leave_stale_hellos),
		cmocka_unit_test(three_inits_clean_a_dcc_in_any_state),
		cmocka_unit_test(fewer_inits_are_only_an_error),
		cmocka_unit_test(one_restart_is_one_start_at_each_end),
		seeded_test(overlapping_restarts_converge_and_deliver_no_old_byte),
		cmocka_unit_test(a_loop_and_two_of_one_role_are_reported_once),
		cmocka_unit_test(an_adaptive_peer_is_reported_but_its_name_in_data_is_not),
		seeded_test(nonsense_from_the_peer_corrupts_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
