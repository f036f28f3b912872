/* Wherever a key is echoed, the screen is what it would be if the program echoed them all. */
#include <inttypes.h>
#include <string.h>

#include "tests/sim/echo_rig.h"
#include "tests/sim/echo_session.h"
#include "tests/sim/seeds.h"
#include "tests/unit/unit.h"

#define ONE_WAY (300 * MSEC)
#define SAMPLE_MIN 2000 /* keys, for a share of them to mean anything */

static struct session_kind kind;
static struct session_tally tally;
static unsigned sessions, spoilt; /* the latter by a wrong byte from a noisy classic link */

static void run_session(uint64_t seed)
{
	const char *failure = session_run(&kind, seed, true, &tally);

	sessions++;
	if (failure != NULL && kind.profile == EFCL_CLASSIC && kind.noisy &&
	    strcmp(failure, RIG_WRONG_BYTE) == 0)
		spoilt++;
	else if (failure != NULL)
		fail_msg("%s", failure);
}

/* An end that never echoed would pass the model, so the DCC must have had its share. */
static void run_sessions(struct session_kind chosen, unsigned runs, unsigned percent_local)
{
	kind = chosen;
	tally = (struct session_tally){0};
	sessions = spoilt = 0;
	seeds_run(run_session, runs);
	print_message("the DCC echoed %" PRIu64 " of %" PRIu64 " letters as they were typed\n",
		      tally.echoed_at_once, tally.typed);
	if (tally.typed >= SAMPLE_MIN)
		assert_true(100 * tally.echoed_at_once >= percent_local * tally.typed);
}

static void replay_keeps_the_typescript_on_a_noisy_adaptive_link(void **state)
{
	run_sessions((struct session_kind){EFCL_ADAPTIVE, .replay = true, .noisy = true}, 1000, 35);
}

static void retry_keeps_the_typescript_on_a_noisy_adaptive_link(void **state)
{
	run_sessions((struct session_kind){EFCL_ADAPTIVE, .noisy = true}, 700, 25);
}

static void retry_keeps_the_typescript_on_a_clean_classic_link(void **state)
{
	run_sessions((struct session_kind){EFCL_CLASSIC, .noisy = false}, 150, 20);
}

/*
 * Classic's weak check now and then lets a damaged block through. Such sessions must be rare, and
 * every other session must be right.
 */
static void retry_keeps_the_typescript_on_a_noisy_classic_link(void **state)
{
	run_sessions((struct session_kind){EFCL_CLASSIC, .noisy = true}, 100, 10);
	print_message("the link delivered a wrong byte in %u of %u sessions\n", spoilt, sessions);
	assert_true(spoilt <= 3 + sessions / 200);
}

static void read_all(struct echo_rig *r)
{
	enum read_stop why;
	uint8_t buf[512];

	do
		rig_read(r, buf, sizeof(buf), &why);
	while (why != READ_EMPTY);
}

/* Types a key every 20 ms, and returns how many were echoed at once. */
static size_t type_steadily(struct echo_rig *r, usec duration)
{
	size_t before = r->echoed_at_once;

	for (usec end = r->pair->now + duration; r->pair->now < end; pair_run(r->pair, 20 * MSEC))
		rig_type(r, (const uint8_t *)"k", 1);
	return r->echoed_at_once - before;
}

/* The program has just answered a line and read again, while the typist went on. */
static struct echo_rig *type_ahead(enum efcl_profile profile, bool replay)
{
	struct wire_config wire = {.rate = profile == EFCL_CLASSIC ? 960 : 0, .delay = ONE_WAY};
	struct echo_rig *r = rig_create(&wire, profile, replay, 1);

	read_all(r);
	pair_run(r->pair, 3 * SEC);
	assert_int_equal(type_steadily(r, SEC), 50);
	rig_type(r, (const uint8_t *)"\r", 1);
	assert_int_equal(type_steadily(r, 2 * SEC), 0);
	rig_write(r, '>', 2);
	read_all(r);
	return r;
}

static void a_typist_who_never_pauses_has_local_echo_within_a_round_trip(void **state)
{
	struct echo_rig *r = type_ahead(EFCL_ADAPTIVE, true);

	type_steadily(r, 2 * ONE_WAY);
	assert_int_equal(type_steadily(r, 2 * SEC), 100);
	assert_int_equal(r->screen_len, r->dcc.cseq + strlen("\n>>"));
	rig_destroy(r);
}

static void a_classic_link_resumes_when_the_typist_pauses(void **state)
{
	struct echo_rig *r = type_ahead(EFCL_CLASSIC, false);

	assert_int_equal(type_steadily(r, 3 * SEC), 0);
	pair_run(r->pair, 4 * ONE_WAY);
	assert_int_equal(type_steadily(r, SEC), 50);
	assert_int_equal(r->screen_len, r->dcc.cseq + strlen("\n>>"));
	rig_destroy(r);
}

static void csync_mends_a_count_that_has_gone_wrong(void **state)
{
	struct echo_rig *r = type_ahead(EFCL_CLASSIC, false);

	r->grants.cseq += 5;
	pair_run(r->pair, 10 * ONE_WAY);
	assert_int_equal(r->grants.cseq, r->dcc.cseq);
	assert_int_equal(type_steadily(r, SEC), 50);
	assert_int_equal(r->screen_len, r->dcc.cseq + strlen("\n>>"));
	rig_destroy(r);
}

static void echo_holds_while_cseq_wraps(void **state)
{
	static uint8_t line[4001];

	memset(line, 'k', sizeof(line));
	line[sizeof(line) - 1000] = '\t';
	for (int replay = 0; replay < 2; replay++) {
		struct echo_rig *r = rig_create(&(struct wire_config){0}, EFCL_ADAPTIVE, replay, 1);

		while (r->dcc.cseq < COUNT_MASK + 10 * sizeof(line)) {
			r->screen_len = r->echoed_at_once = 0;
			for (int i = 0; i < 2; i++) {
				read_all(r);
				pair_run(r->pair, 100 * MSEC);
				if (i == 0)
					rig_type(r, line, sizeof(line));
				pair_run(r->pair, 100 * MSEC);
			}
			assert_int_equal(r->echoed_at_once, sizeof(line) - 999);
			assert_int_equal(r->screen_len, sizeof(line));
			assert_memory_equal(r->screen, line, sizeof(line));
			assert_true(r->dcc.memory.len < sizeof(line));
		}
		rig_destroy(r);
	}
}

/* An argument names the tests to run, as a pattern with * and ?. */
int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		seeded_test(replay_keeps_the_typescript_on_a_noisy_adaptive_link),
		seeded_test(retry_keeps_the_typescript_on_a_noisy_adaptive_link),
		seeded_test(retry_keeps_the_typescript_on_a_clean_classic_link),
		seeded_test(retry_keeps_the_typescript_on_a_noisy_classic_link),
		cmocka_unit_test(a_typist_who_never_pauses_has_local_echo_within_a_round_trip),
		cmocka_unit_test(a_classic_link_resumes_when_the_typist_pauses),
		cmocka_unit_test(csync_mends_a_count_that_has_gone_wrong),
		cmocka_unit_test(echo_holds_while_cseq_wraps),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
