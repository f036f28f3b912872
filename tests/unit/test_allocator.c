#include <string.h>

#include "common/mux/allocator.h"
#include "tests/unit/unit.h"

#define INTERVAL 52

static void activate(struct allocator *a, unsigned first, unsigned last, double per_interval)
{
	for (unsigned channel = first; channel <= last; channel++) {
		a->ops->set_rate(a, channel, (uint32_t)(per_interval * RATE_UNIT + 0.5));
		assert_true(a->ops->insert(a, channel));
	}
}

/* Shows an interval as text: 'a' for a turn of channel 1, 'b' for channel 2, and '.' for CHS. */
static const char *interval(struct allocator *a)
{
	static char text[256];
	size_t len = 0;
	int turn;

	do {
		turn = a->ops->turn(a);
		text[len++] = turn < 0 ? '.' : 'a' + (turn - 1) % 26;
		if (turn < 0) {
			a->ops->check(a);
		} else {
			a->ops->advance(a);
			a->ops->count(a, 1);
		}
	} while (turn != TURN_CHS);
	text[len] = '\0';
	return text;
}

static size_t characters(const char *text)
{
	return strcspn(text, ".");
}

static void fast_devices_share_the_slop_after_three_each(void **state)
{
	struct allocator *a = allocator_paper(20);

	activate(a, 1, 1, 1);
	activate(a, 2, 2, 0);
	activate(a, 3, 3, 3);
	activate(a, 4, 4, 5);
	assert_string_equal(interval(a), "abbbcccdddbdbdbbbbb.");
	assert_false(a->ops->insert(a, 3));
	a->ops->destroy(a);
}

static void the_first_pass_stretches_the_interval(void **state)
{
	struct allocator *a = allocator_paper(INTERVAL);

	activate(a, 1, 30, 3);
	activate(a, 31, 31, 0);
	for (int i = 0; i < 3; i++)
		assert_int_equal(strlen(interval(a)), 31 * 3 + 1);
	a->ops->destroy(a);
}

static void a_fractional_rate_is_kept_on_average(void **state)
{
	for (unsigned hundredths = 10; hundredths < 700; hundredths += 23) {
		struct allocator *a = allocator_paper(INTERVAL);
		size_t total = 0;

		activate(a, 1, 1, hundredths / 100.0);
		for (int i = 0; i < 1000; i++) {
			const char *text = interval(a);

			assert_int_equal(strlen(text), INTERVAL);
			assert_in_range(characters(text), hundredths / 100, hundredths / 100 + 1);
			total += characters(text);
		}
		assert_in_range(total, 10 * hundredths - 1, 10 * hundredths + 1);
		a->ops->destroy(a);
	}
}

/* Phase II's example: 40 Model 37s would otherwise want 40 and 80 characters by turns. */
static void staggering_levels_devices_of_one_speed(void **state)
{
	struct allocator *a = allocator_paper(INTERVAL);

	activate(a, 1, 40, 1.5);
	for (int i = 0; i < 10; i++)
		assert_int_equal(characters(interval(a)), 60);
	a->ops->destroy(a);
}

static void leaving_and_returning_earns_no_more(void **state)
{
	struct allocator *a = allocator_paper(INTERVAL);

	activate(a, 1, 1, 3);
	a->ops->advance(a);
	a->ops->advance(a);
	a->ops->remove(a);
	assert_int_equal(a->ops->turn(a), TURN_NOBODY);
	assert_true(a->ops->insert(a, 1));
	assert_int_equal(characters(interval(a)), 1);
	a->ops->destroy(a);
}

static void assert_turns(struct allocator *a, const char *turns)
{
	for (; *turns != '\0'; turns++) {
		assert_int_equal(a->ops->turn(a), *turns - '0');
		a->ops->advance(a);
	}
}

static void the_fair_allocator_serves_a_newcomer_and_then_goes_round(void **state)
{
	struct allocator *a = allocator_fair();

	assert_int_equal(a->ops->turn(a), TURN_NOBODY);
	a->ops->insert(a, 1);
	assert_turns(a, "11111");
	a->ops->insert(a, 2);
	assert_turns(a, "22221212");
	a->ops->insert(a, 3);
	assert_turns(a, "3");
	a->ops->remove(a);
	assert_turns(a, "1212");
	a->ops->destroy(a);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(fast_devices_share_the_slop_after_three_each),
		cmocka_unit_test(the_first_pass_stretches_the_interval),
		cmocka_unit_test(a_fractional_rate_is_kept_on_average),
		cmocka_unit_test(staggering_levels_devices_of_one_speed),
		cmocka_unit_test(leaving_and_returning_earns_no_more),
		cmocka_unit_test(the_fair_allocator_serves_a_newcomer_and_then_goes_round),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
