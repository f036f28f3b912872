/* What is sent on a port arrives on that port, whatever the line does. */
#include <string.h>

#include "tests/sim/muxed.h"
#include "tests/sim/seeds.h"
#include "tests/unit/unit.h"

#define PORTS 300 /* numbers from 204 up take two characters */

static void random_mark(struct muxed *m, struct muxed_port *port)
{
	enum direction direction = port->end->side == PAIR_HOST ? OUTPUT : INPUT;
	const struct control_info *info;
	enum control code;

	do
		info = control_info(code = muxed_random(m, CONTROL_LIMIT));
	while (!info->mark || !(info->directions & direction));
	muxed_mark(port, code, muxed_random(m, UINT32_MAX) >> muxed_random(m, 32));
}

static void act(struct muxed *m, size_t bulk)
{
	/*
	 * Half of the traffic goes to a few ports, so that their marks, signals and credit
	 * interleave.
	 */
	unsigned channel =
		muxed_random(m, 2) ? 1 + muxed_random(m, PORTS) : 200 + muxed_random(m, 8);
	struct muxed_port *port = muxed_port(m, muxed_random(m, 2), channel);
	unsigned choice = muxed_random(m, 20);

	if (choice < 8)
		muxed_send(port, 1);
	else if (choice < 12)
		muxed_send(port, 1 + muxed_random(m, 60));
	else if (choice < 13)
		muxed_send(port, 1 + muxed_random(m, bulk));
	else if (choice < 16)
		random_mark(m, port);
	else if (choice < 18)
		muxed_signal(port);
	else if (choice < 19)
		muxed_stall(port, !port->stalled);
	else
		channel_set_cps(port->channel, muxed_random(m, 4) * 14.8);
}

static void interrupt_line(struct muxed *m)
{
	bool cut = muxed_random(m, 2);

	if (cut)
		pair_cut(m->pair);
	else
		pair_set_outage(m->pair, true);
	pair_run(m->pair, muxed_random(m, 15000) * MSEC);
	if (cut)
		pair_reconnect(m->pair);
	else
		pair_set_outage(m->pair, false);
}

static void exchange(uint64_t seed, const struct efcl_config *config, uint32_t rate, size_t bulk)
{
	struct wire_config line = {
		.rate = rate,
		.delay = (usec)(seed % 4) * 40 * MSEC,
		.bit_errors = 3e-5,
		.bursts = 1e-4,
		.burst_len = 20,
		.drops = 1e-4,
		.inserts = 1e-4,
	};
	struct muxed *m = muxed_start(&line, config, PORTS, seed);

	for (int side = 0; side < 2; side++)
		for (unsigned i = 1; i <= PORTS; i += 2)
			muxed_port(m, side, i)->window = CREDIT_INITIAL + i;
	for (int i = 1; i <= 2000; i++) {
		act(m, bulk);
		if (i % 400 == 0)
			interrupt_line(m);
		else if (muxed_random(m, 4) == 0)
			pair_run(m->pair, muxed_random(m, 300) * MSEC);
	}
	assert_true(muxed_exact(m, 3600 * SEC));
	for (int side = 0; side < 2; side++) {
		mux_say(m->ends[side].mux, "over and out");
		for (unsigned i = 1; i <= PORTS; i++)
			muxed_stall(muxed_port(m, side, i), false);
	}
	assert_true(muxed_exact(m, 3600 * SEC));
	pair_run(m->pair, 30 * SEC);
	for (int side = 0; side < 2; side++) {
		const struct wire_stats *damage = wire_stats(m->pair->ends[side].wire);

		assert_string_equal(m->ends[side].fault, "");
		assert_string_equal(m->ends[side].message, "out");
		assert_true(damage->flipped_bits > 0 && damage->dropped + damage->inserted > 0);
	}
	muxed_destroy(m);
}

static void adaptive(uint64_t seed)
{
	struct efcl_config config = {.rate = seed % 2 ? MUXED_115200 : 0,
				     .compress = seed % 3 == 0};

	exchange(seed, &config, MUXED_115200, 10000);
}

static void classic(uint64_t seed)
{
	uint32_t rate = seed % 2 ? MUXED_4800 : 960;

	exchange(seed, &(struct efcl_config){.profile = EFCL_CLASSIC, .rate = rate}, rate, 1000);
}

static void adaptive_ports_get_exactly_what_was_sent(void **state)
{
	seeds_run(adaptive, 6);
}

static void classic_ports_get_exactly_what_was_sent(void **state)
{
	seeds_run(classic, 6);
}

static void a_stalled_port_holds_up_nobody(void **state)
{
	for (int variant = 0; variant < 4; variant++) {
		struct efcl_config config = {.profile = variant / 2, .rate = MUXED_115200};
		struct muxed *m =
			muxed_start(&(struct wire_config){.rate = config.rate}, &config, 2, 1);
		struct muxed_port *stalled = muxed_port(m, variant % 2, 1);
		struct muxed_port *other = muxed_port(m, variant % 2, 2);

		stalled->window = 1000;
		muxed_stall(stalled, true);
		muxed_send(stalled->peer, 20000);
		muxed_send(other->peer, 20000);
		muxed_signal(stalled->peer);
		muxed_send(stalled, 3000);
		assert_true(muxed_exact(m, 4 * SEC));
		assert_int_equal(stalled->received, 1000);
		assert_int_equal(other->received, 20000);
		assert_int_equal(stalled->peer->received, 3000);

		muxed_stall(stalled, false);
		assert_true(muxed_exact(m, 10 * SEC));
		assert_int_equal(stalled->received, 20000);
		muxed_destroy(m);
	}
}

static void credit_outlasts_its_modulus(void **state)
{
	struct muxed *m = muxed_start(&(struct wire_config){0}, &(struct efcl_config){0}, 1, 1);

	muxed_send(muxed_port(m, PAIR_HOST, 1), COUNT_MASK + 200000);
	assert_true(muxed_exact(m, 60 * SEC));
	muxed_destroy(m);
}

/* Fills one classic block at a time, and treats the latest as unacknowledged. */
static void a_message_is_heard_only_when_all_of_it_is(void **state)
{
	for (int len = 1; len < 40; len++) {
		struct muxed *m = muxed_start_classic(0, 0, 1);
		struct mux *dcc = m->ends[PAIR_DCC].mux;
		uint8_t block[13];

		mux_say(dcc, "%0*d", len, 0);
		mux_fill(dcc, block, sizeof(block));
		while (!mux_messages_acked(dcc, sizeof(block))) {
			mux_deliver(m->ends[PAIR_HOST].mux, block, sizeof(block));
			mux_fill(dcc, block, sizeof(block));
		}
		assert_int_equal(strlen(m->ends[PAIR_HOST].message), len);
		muxed_destroy(m);
	}
}

/* Forgets the expected bytes that were lost, and resets the count of wrong ones. */
static void forgive(struct muxed *m)
{
	for (int side = 0; side < 2; side++) {
		m->ends[side].wrong = 0;
		for (unsigned i = 1; i <= m->count; i++) {
			struct muxed_port *port = muxed_port(m, side, i);

			assert_true(queue_empty(&port->queue));
			queue_clear(&port->expected);
			port->heard = 0;
		}
	}
}

static void send_everywhere(struct muxed *m, size_t len)
{
	for (int side = 0; side < 2; side++)
		for (unsigned i = 1; i <= m->count; i++)
			muxed_send(muxed_port(m, side, i), len);
}

/* A stalled port receives its window and no more, short only by an amount too small for a CRD. */
static void assert_credit_whole(struct muxed *m)
{
	for (int side = 0; side < 2; side++)
		for (unsigned i = 1; i <= m->count; i++)
			muxed_stall(muxed_port(m, side, i), true);
	send_everywhere(m, 2 * CREDIT_INITIAL);
	pair_run(m->pair, 40 * SEC);
	for (int side = 0; side < 2; side++) {
		for (unsigned i = 1; i <= m->count; i++) {
			struct muxed_port *port = muxed_port(m, side, i);

			assert_in_range(port->held, port->window - 63, port->window);
			muxed_stall(port, false);
		}
	}
	assert_true(muxed_exact(m, 60 * SEC));
}

static void lose_step(uint64_t seed)
{
	struct muxed *m = muxed_start_classic(30 * MSEC, 4, seed);
	unsigned sides = 1 + seed % 3; /* a bit for each end that is given noise */

	for (unsigned i = 1; i <= m->count; i++) {
		muxed_port(m, PAIR_DCC, i)->window = CREDIT_INITIAL;
		muxed_port(m, PAIR_HOST, i)->window = CREDIT_INITIAL;
		channel_set_cps(muxed_port(m, PAIR_HOST, i)->channel, i % 2 ? 148 : 0);
	}
	send_everywhere(m, 2000);
	for (int round = 0; round < 12; round++) {
		pair_run(m->pair, muxed_random(m, 1500) * MSEC);
		for (int side = 0; side < 2; side++)
			m->ends[side].garble = sides >> side & 1 ? 1 + muxed_random(m, 13) : 0;
	}
	pair_run(m->pair, 90 * SEC);
	for (int side = 0; side < 2; side++)
		assert_true(!(sides >> side & 1) || m->ends[side].faults > 0);
	assert_true(!(sides >> PAIR_DCC & 1) || m->ends[PAIR_DCC].shapes[CTL_RST] > 1);
	forgive(m);
	assert_credit_whole(m);
	muxed_destroy(m);
}

static void a_loss_of_step_is_mended_and_credit_is_whole(void **state)
{
	seeds_run(lose_step, 30);
}

/* An extra character is valid in itself. Only the position of the CHS can reveal it. */
static void chs_finds_a_loss_of_step_within_an_interval(void **state)
{
	struct muxed *m = muxed_start_classic(0, 3, 1);
	struct muxed_end *dcc = &m->ends[PAIR_DCC];

	m->printable = true;
	for (unsigned i = 1; i <= m->count; i++)
		muxed_flood(muxed_port(m, PAIR_HOST, i));
	pair_run(m->pair, 2 * SEC);
	mux_deliver(dcc->mux, (const uint8_t *)"x", 1);
	pair_run(m->pair, 100 * MSEC);
	assert_string_equal(dcc->fault, "no CHS at the end of an interval");
	pair_run(m->pair, SEC);
	assert_int_equal(dcc->shapes[CTL_RST], 2);
	assert_int_equal(dcc->faults, 1);
	muxed_destroy(m);
}

/* This damage leaves the stream's syntax valid. */
static void a_port_recovers_from_a_wrong_crd(void **state)
{
	for (int side = 0; side < 2; side++) {
		struct muxed *m = muxed_start_classic(0, 1, 1);
		uint8_t crd[8];
		size_t len = control_put(crd, CTL_CRD, (uint32_t[]){1, 0}) - crd;

		pair_run(m->pair, SEC);
		mux_deliver(m->ends[side].mux, crd, len);
		assert_int_equal(channel_credit(muxed_port(m, side, 1)->channel), 0);
		muxed_mark(muxed_port(m, side, 1), CTL_TAG, 0);
		assert_true(muxed_exact(m, 10 * SEC));
		muxed_destroy(m);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(adaptive_ports_get_exactly_what_was_sent),
		seeded_test(classic_ports_get_exactly_what_was_sent),
		cmocka_unit_test(a_stalled_port_holds_up_nobody),
		cmocka_unit_test(credit_outlasts_its_modulus),
		cmocka_unit_test(a_message_is_heard_only_when_all_of_it_is),
		seeded_test(a_loss_of_step_is_mended_and_credit_is_whole),
		cmocka_unit_test(chs_finds_a_loss_of_step_within_an_interval),
		cmocka_unit_test(a_port_recovers_from_a_wrong_crd),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
