#include "chiod/line/purge.h"
#include "common/mux/change.h"
#include "tests/unit/unit.h"

static uint32_t last_request;

/* Stands in for the link to the DCC. */
void channel_signal(struct channel *channel, enum signal_kind kind, uint32_t arg)
{
	assert_int_equal(kind, SIGNAL_PURGE);
	last_request = arg;
}

static uint32_t ask(struct purge *p)
{
	purge_begin(p, NULL, 600 * MSEC);
	return last_request;
}

static void answer(struct purge *p, uint32_t request, uint32_t place)
{
	purge_answered(p, (request & ~COUNT_MASK) | (place & COUNT_MASK));
}

static void stale_input_is_discarded_as_it_arrives_wherever_the_count_wraps(void **state)
{
	static const uint32_t starts[] = {0, COUNT_MASK - 5, COUNT_MASK - 15, UINT32_MAX - 15};

	for (size_t i = 0; i < sizeof(starts) / sizeof(starts[0]); i++) {
		struct purge p = {0};
		uint32_t start = starts[i];

		answer(&p, ask(&p), start + 25);
		assert_false(p.waiting);
		assert_int_equal(purge_take_stale(&p, start + 10, 10), 10);
		assert_int_equal(purge_take_stale(&p, start + 20, 10), 10);
		assert_int_equal(purge_take_stale(&p, start + 30, 10), 5);
		/* When the count comes round to the same place again, that input is fresh. */
		assert_int_equal(purge_take_stale(&p, start + 30 + COUNT_MASK + 1, 10), 0);
	}
}

static void nothing_is_discarded_if_the_stale_part_ended_before_what_is_held(void **state)
{
	struct purge p = {0};

	answer(&p, ask(&p), 40);
	assert_int_equal(purge_take_stale(&p, 100, 50), 0);
}

static void only_the_first_answer_to_the_latest_request_counts(void **state)
{
	struct purge p = {0};

	answer(&p, 0, 50);
	assert_int_equal(purge_take_stale(&p, 100, 100), 0);

	/* The serial number wraps on the way. */
	for (unsigned i = 0; i < 2 * PURGE_NUMBER_MASK; i++) {
		uint32_t earlier = ask(&p), latest = ask(&p);

		assert_in_range(latest >> PURGE_SHIFT, 0, PURGE_NUMBER_MASK);
		answer(&p, earlier, 10);
		assert_true(p.waiting);
		answer(&p, latest, 20);
		answer(&p, latest, 30);
		assert_int_equal(purge_take_stale(&p, 100, 100), 20);
	}
}

static void a_purge_does_not_outlast_its_call(void **state)
{
	struct purge p = {0};
	uint32_t request = ask(&p);

	purge_cancel(&p);
	answer(&p, request, 50);
	assert_int_equal(purge_take_stale(&p, 100, 100), 0);

	/* A DCC can name a place that its input never reaches. */
	answer(&p, ask(&p), COUNT_MASK / 2);
	assert_int_equal(purge_take_stale(&p, 100, 100), 100);
	purge_cancel(&p);
	assert_int_equal(purge_take_stale(&p, 100, 100), 0);
}

static void a_huge_round_trip_does_not_spill_into_the_serial_number(void **state)
{
	struct purge p = {0};

	purge_begin(&p, NULL, (usec)4 * COUNT_MASK * MSEC);
	assert_int_equal(last_request, 1u << PURGE_SHIFT | COUNT_MASK);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(stale_input_is_discarded_as_it_arrives_wherever_the_count_wraps),
		cmocka_unit_test(nothing_is_discarded_if_the_stale_part_ended_before_what_is_held),
		cmocka_unit_test(only_the_first_answer_to_the_latest_request_counts),
		cmocka_unit_test(a_purge_does_not_outlast_its_call),
		cmocka_unit_test(a_huge_round_trip_does_not_spill_into_the_serial_number),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
