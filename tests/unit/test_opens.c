/* Counting a slave's opens after one was merged. An open before the watch began stands for it. */
#include <fcntl.h>

#include "common/loop.h"
#include "common/tty/opens.h"
#include "common/tty/pty.h"
#include "tests/unit/unit.h"

static char slave[PTY_PATH_SIZE];
static int master, caller;
static struct opens *opens;
static usec now = SEC;

usec __wrap_loop_now(void);

usec __wrap_loop_now(void)
{
	return now;
}

static void ignore(void *arg)
{
}

static int open_slave(void)
{
	int fd = open(slave, O_RDWR | O_NOCTTY);

	assert_true(fd >= 0);
	return fd;
}

static bool reopen_is_noticed(void)
{
	close(caller);
	caller = open_slave();
	return opens_take_changes(opens).reopened;
}

static int call_unseen(void **state)
{
	master = pty_open(slave);
	assert_true(master >= 0);
	caller = open_slave();
	opens = opens_create(slave, ignore, NULL);
	assert_non_null(opens);
	opens_correct(opens, false);
	return 0;
}

static int clean_up(void **state)
{
	opens_destroy(opens);
	close(caller);
	close(master);
	loop_finish();
	return 0;
}

static void the_next_caller_is_told_apart_at_once(void **state)
{
	assert_true(reopen_is_noticed());
}

static void later_visitors_are_not_taken_for_the_next_caller(void **state)
{
	now += 2 * SEC;
	for (int i = 0; i < 3; i++) {
		close(open_slave());
		assert_false(opens_take_changes(opens).reopened);
	}
	assert_true(reopen_is_noticed());
}

static void an_open_that_is_only_reported_late_counts_once(void **state)
{
	int unseen = caller;

	caller = open_slave();
	assert_false(opens_take_changes(opens).empty);
	now += 2 * SEC;
	assert_true(reopen_is_noticed());
	close(unseen);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, call_unseen, clean_up)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_next_caller_is_told_apart_at_once),
		TEST(later_visitors_are_not_taken_for_the_next_caller),
		TEST(an_open_that_is_only_reported_late_counts_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
