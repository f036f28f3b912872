/* Checks what bccterm learns from a far program's output, and where it puts a notice. */
#include <string.h>

#include "common/xalloc.h"
#include "dccd/bccterm/tracker.h"
#include "tests/unit/unit.h"

#define ROWS 24

static char text[TRACKER_TEXT_SIZE];

/* One byte at a time, since output can be split anywhere. */
static struct tracker after(const char *output)
{
	struct tracker tracker = {0};

	for (; *output != '\0'; output++)
		tracker_follow(&tracker, (const uint8_t *)output, 1, ROWS);
	return tracker;
}

static void only_what_was_left_on_is_undone(void **state)
{
	static const char *const cases[][2] = {
		{"plain \033[1mbold\033[0m \033[?2004h\033[?2004l\r\n", ""},
		{"\033[?1049;1002h\033=", "\033>\033[?1002l\033[?1049l"},
		{"\033[?25l\033[31m", "\033[?25h\033[m"},
		{"\033[2;10r", "\0337\033[r\0338"},
		{"\033[2;10r\033[1;24r", ""},
		{"\033[>4;1m\033[>5u", "\033[<u\033[>4;m"},
		{"\033[?1000h\033c", ""},
		{"\033]0;[?1000h\a", ""},
		{"\033]0;unfinished", "\030"},
	};

	for (size_t i = 0; i < NELEM(cases); i++) {
		struct tracker tracker = after(cases[i][0]);

		tracker_leave(&tracker, text);
		assert_string_equal(text, cases[i][1]);
	}
}

static void a_notice_goes_where_it_overwrites_nothing(void **state)
{
	static const struct {
		const char *output;
		unsigned notice;
	} cases[] = {
		{"$ ", NOTICE_ROW},
		{"\033[H\033[2J$ ", NOTICE_ROW},
		{"\033[?1049h\033[Hvim\033[?1049l$ ", NOTICE_ROW},
		{"\033[2A\r\n\r\n", NOTICE_ROW},
		{"\033[2A\r\n", NOTICE_TITLE},
		{"\033[5;1Htop", NOTICE_TITLE},
		{"\033[?1049h\033[2J", NOTICE_TITLE},
		{"\033[3", NOTICE_NONE},
		{"\342\202", NOTICE_NONE},
		{"\342\202\254", NOTICE_ROW},
	};

	for (size_t i = 0; i < NELEM(cases); i++) {
		struct tracker tracker = after(cases[i].output);

		tracker_show_notice(&tracker, "quiet", 80, text);
		assert_int_equal(tracker.notice, cases[i].notice);
		assert_int_equal(strstr(text, "quiet") != NULL, cases[i].notice != NOTICE_NONE);
	}
}

static void a_notice_never_reaches_the_last_column(void **state)
{
	struct tracker tracker = {0};

	tracker_show_notice(&tracker, "123456789", 6, text);
	assert_non_null(strstr(text, "m12345\033"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_what_was_left_on_is_undone),
		cmocka_unit_test(a_notice_goes_where_it_overwrites_nothing),
		cmocka_unit_test(a_notice_never_reaches_the_last_column),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
