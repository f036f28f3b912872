/* What the adaptive link's receiver says of a stream that has many gaps. */
#include <string.h>

#include "common/efcl/adaptive/receiver.h"
#include "tests/unit/unit.h"

#define KEY 7
#define RANGES 101
#define BLOCK 10 /* bytes in each range, and in the gap before it */

static struct receiver receiver;
static bool reported[RANGES];

static int make_gaps(void **state)
{
	static const uint8_t bytes[BLOCK];
	const uint8_t *data;

	receiver = (struct receiver){0};
	memset(reported, 0, sizeof(reported));
	for (uint32_t i = 0; i < RANGES; i++) {
		struct frame_block block = {
			.offset = (2 * i + 1) * BLOCK, .data = bytes, .len = BLOCK};

		assert_int_equal(receiver_take(&receiver, &block, &data, SEC), 0);
	}
	return 0;
}

static int release(void **state)
{
	receiver_release(&receiver);
	return 0;
}

/* Makes a report, notes its ranges in `reported`, and returns how many frames it has. */
static unsigned report(bool brief)
{
	static uint8_t wire[FRAME_WIRE_MAX], body[FRAME_WIRE_MAX];
	struct frame_writer writer;
	unsigned frames = 0;

	frame_writer_init(&writer, &(struct efcl_config){0}, SEC);
	frame_writer_begin(&writer, wire);
	receiver_report(&receiver, brief, &writer, KEY, SEC);
	for (size_t at = 0, len; at < writer.len; at += len + 1) {
		struct frame frame;

		if ((len = strlen((char *)wire + at)) == 0)
			continue;
		assert_true(frame_decode(&frame, body, wire + at, len, KEY, EFCL_8BIT));
		assert_int_equal(frame.status.top, frames++ == 0);
		for (size_t i = 0; i < frame.status.gap_count; i++)
			reported[frame.status.skip / (2 * BLOCK) + i] = true;
	}
	return frames;
}

static bool all_reported(void)
{
	return memchr(reported, false, sizeof(reported)) == NULL;
}

static void a_full_report_has_every_range(void **state)
{
	assert_int_equal(report(false), 26);
	assert_true(all_reported());
}

static void brief_reports_take_the_ranges_in_turn_and_then_begin_again(void **state)
{
	for (int round = 0; round < 2; round++) {
		memset(reported, 0, sizeof(reported));
		for (int i = 0; i < 5; i++) {
			assert_false(all_reported());
			assert_int_equal(report(true), 6);
		}
		assert_true(all_reported());
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test_setup_teardown(a_full_report_has_every_range, make_gaps, release),
		cmocka_unit_test_setup_teardown(
			brief_reports_take_the_ranges_in_turn_and_then_begin_again, make_gaps,
			release),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
