/*
 * A write to a PTY can meet a close and an open, and so reach the next caller. That takes
 * microseconds and can't be arranged, so these tests check that no needless write is ever tried.
 */
#include <fcntl.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "common/xalloc.h"
#include "dccd/terminal/pty_terminal.h"
#include "dccd/writer.h"
#include "tests/unit/unit.h"

#define FLOOD (1u << 20) /* more than a PTY holds */
#define QUIET_TIME (100 * MSEC)
#define PATIENCE (20 * SEC)

static const struct port_config config = {.name = "tty0", .access = {-1, -1, 0600}};
static struct terminal *terminal;
static struct writer writer;
static bool calling;
static unsigned writes;
static char *directory;
static int caller;

ssize_t __real_queue_write(struct queue *q, int fd, size_t len);
ssize_t __wrap_queue_write(struct queue *q, int fd, size_t len);

ssize_t __wrap_queue_write(struct queue *q, int fd, size_t len)
{
	writes++;
	return __real_queue_write(q, fd, len);
}

static void ignore_progress(void *arg, size_t bytes)
{
}

static void ignore(void *arg)
{
}

static bool begin_call(void *arg, struct terminal *t, int fd, bool settle)
{
	writer_start(&writer, t, fd, false, NULL, ignore_progress, NULL);
	calling = true;
	return true;
}

static void end_call(void *arg)
{
	writer_finish(&writer);
	calling = false;
}

static bool in_call(void *arg)
{
	return calling;
}

static void run_a_while(void)
{
	event_base_loopexit(loop_base(), &(struct timeval){.tv_usec = QUIET_TIME});
	event_base_dispatch(loop_base());
}

static void wait_for_call(bool wanted)
{
	for (usec limit = loop_now() + PATIENCE; calling != wanted; run_a_while())
		assert_true(loop_now() < limit);
}

static int call_and_fill_the_pty(void **state)
{
	static const struct terminal_user user = {
		.begin_call = begin_call,
		.end_call = end_call,
		.in_call = in_call,
		.flushed = ignore,
		.check_size = ignore,
	};
	static char flood[FLOOD];

	directory = xstrdup("/tmp/bcc-writer.XXXXXX");
	assert_non_null(mkdtemp(directory));
	assert_int_equal(chdir(directory), 0);
	terminal = pty_terminal_create(&config, directory, &user, NULL);
	caller = open(config.name, O_RDWR | O_NOCTTY | O_NONBLOCK);
	assert_true(caller >= 0);
	wait_for_call(true);
	writer_put(&writer, flood, sizeof(flood));
	writer_kick(&writer);
	do {
		writes = 0;
		run_a_while();
	} while (writes > 0);
	assert_in_range(writer.queue.len, 1, FLOOD - 1);
	return 0;
}

static int clean_up(void **state)
{
	if (caller >= 0)
		close(caller);
	if (calling)
		end_call(NULL);
	terminal->ops->destroy(terminal);
	loop_finish();
	assert_int_equal(rmdir(directory), 0);
	free(directory);
	return 0;
}

static void a_full_terminal_is_not_tried_again_until_it_is_read(void **state)
{
	usec limit = loop_now() + PATIENCE;
	char text[4096];

	writer_put(&writer, "more", 4);
	writer_kick(&writer);
	run_a_while();
	assert_int_equal(writes, 0);

	while (writes == 0) {
		assert_true(loop_now() < limit);
		while (read(caller, text, sizeof(text)) > 0)
			continue;
		run_a_while();
	}
}

static void nothing_is_written_once_the_caller_has_closed(void **state)
{
	close(caller);
	caller = -1;
	wait_for_call(false);
	assert_int_equal(writes, 0);
}

/* screen's exclusive mode keeps dccd out of the slave. So does this limit, and for root too. */
static void text_is_written_after_a_discard_that_cannot_open_the_slave(void **state)
{
	struct rlimit usual;

	getrlimit(RLIMIT_NOFILE, &usual);
	setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, usual.rlim_max});
	writer_discard_text(&writer);
	setrlimit(RLIMIT_NOFILE, &usual);
	writer_put(&writer, "new", 3);
	writer_kick(&writer);
	run_a_while();
	assert_true(queue_empty(&writer.queue));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, call_and_fill_the_pty, clean_up)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_full_terminal_is_not_tried_again_until_it_is_read),
		TEST(nothing_is_written_once_the_caller_has_closed),
		TEST(text_is_written_after_a_discard_that_cannot_open_the_slave),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
