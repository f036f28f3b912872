/* libchio against a mock: each test says chiod's part in advance, then checks what was asked. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "chiod/libchio/chio.h"
#include "tests/unit/unit.h"

#define READ "read 65536\n"
#define EMPTY "data 0 empty\n\n"
#define SETTINGS "ok break=control echo=on echo-break=on utf8=on wake=break\n"
#define SECRET "get\nset echo=off wake=any\nwrite 4\npw: \n"
/* Milliseconds for a call that must succeed, so that a fault fails instead of hanging. */
#define LONG 5000

static struct chio *c;
static int mock;
static char line[64];

static int connect_mock(void **state)
{
	char dir[] = "/tmp/libchio-XXXXXX";
	struct sockaddr_un addr = {.sun_family = AF_UNIX};
	int listener = socket(AF_UNIX, SOCK_STREAM, 0);

	assert_non_null(mkdtemp(dir));
	snprintf(addr.sun_path, sizeof(addr.sun_path), "%s/sock", dir);
	if (listener < 0 || bind(listener, (struct sockaddr *)&addr, sizeof(addr)) < 0 ||
	    listen(listener, 1) < 0)
		return -1;
	c = chio_connect(addr.sun_path);
	assert_non_null(c);
	mock = accept(listener, NULL, NULL);
	close(listener);
	unlink(addr.sun_path);
	return rmdir(dir);
}

static int disconnect_mock(void **state)
{
	chio_disconnect(c);
	close(mock);
	return 0;
}

static void say(const char *text)
{
	assert_int_equal(write(mock, text, strlen(text)), strlen(text));
}

static const char *hear(void)
{
	static char text[1 << 16];
	ssize_t n = recv(mock, text, sizeof(text) - 1, MSG_DONTWAIT);

	text[n > 0 ? n : 0] = '\0';
	return text;
}

#define assert_heard(text) assert_string_equal(hear(), text)

static void assert_line(int timeout, int result, const char *text)
{
	assert_int_equal(chio_read_line(c, line, sizeof(line), timeout), result);
	assert_string_equal(line, text);
}

static const struct chio_msg *assert_next(enum chio_kind kind)
{
	const struct chio_msg *msg;

	assert_int_equal(chio_next(c, &msg), 0);
	assert_int_equal(chio_msg_kind(msg), kind);
	return msg;
}

static void a_failed_connect_sets_errno(void **state)
{
	char path[200] = {0};

	assert_null(chio_connect("/nonexistent/chiod.sock"));
	assert_int_equal(errno, ENOENT);
	assert_null(chio_connect(memset(path, 'x', sizeof(path) - 1)));
	assert_int_equal(errno, ENAMETOOLONG);
}

static void a_refusal_has_a_code_and_a_harmless_sentence(void **state)
{
	say("error busy it has \033[2Jan owner\nerror novel who knows\nok and more\n");
	assert_int_equal(chio_open(c, "lab/a"), CHIO_EBUSY);
	assert_string_equal(chio_errmsg(c), "it has ?[2Jan owner");
	assert_int_equal(chio_open(c, "lab/a"), CHIO_EREFUSED);
	assert_string_equal(chio_line(c), "");
	assert_int_equal(chio_open(c, "lab/a"), 0);
	assert_string_equal(chio_line(c), "lab/a");
}

static void arguments_cannot_smuggle_a_request(void **state)
{
	struct chio_table *table;

	assert_int_equal(chio_open(c, "lab/a\nclose"), CHIO_EINVAL);
	assert_int_equal(chio_open(c, "lab/a b"), CHIO_EINVAL);
	assert_int_equal(chio_accept(c, "*\rclose", 0), CHIO_EINVAL);
	assert_int_equal(chio_lines(c, "", &table), CHIO_EINVAL);
	assert_int_equal(chio_set(c, "echo=off\nclose"), CHIO_EINVAL);
	assert_int_equal(chio_request(c, NULL, "write 5"), CHIO_EINVAL);
	assert_int_equal(chio_submit(c, " write 5"), CHIO_EINVAL);
	assert_int_equal(chio_submit(c, "%s", ""), CHIO_EINVAL);
	assert_int_equal(chio_submit(c, "tag%cx", 0), CHIO_EINVAL);
	assert_int_equal(chio_submit(c, "open %1020d", 1), CHIO_EINVAL);
	assert_heard("");
}

static void a_vanished_daemon_is_an_error_and_no_signal(void **state)
{
	shutdown(mock, SHUT_RDWR);
	assert_int_equal(chio_print(c, "hello", LONG), CHIO_ECLOSED);
	assert_int_equal(chio_tag(c), CHIO_ECLOSED);
}

static void a_parting_error_is_reported(void **state)
{
	say("error limit too many connections\n");
	shutdown(mock, SHUT_RDWR);
	assert_int_equal(chio_tag(c), CHIO_ELIMIT);
	assert_string_equal(chio_errmsg(c), "too many connections");
}

static void nonsense_finishes_the_connection(void **state)
{
	const char *bad[] = {"SSH-2.0\n",         "okay\n",           "data x break\n",
			     "data -1 break\n",   "data 1 break\nab", "list 99999999999999999999\n",
			     "event data 1x\na\n"};

	for (size_t i = 0; i < sizeof(bad) / sizeof(bad[0]); i++) {
		say(bad[i]);
		assert_int_equal(chio_tag(c), CHIO_EPROTO);
		assert_int_equal(chio_tag(c), CHIO_EPROTO);
		disconnect_mock(state);
		assert_int_equal(connect_mock(state), 0);
	}
}

static void a_read_waits_for_the_wake_up(void **state)
{
	enum chio_why why;

	say(EMPTY "event novel 1\nevent input\ndata 3 break\nok\n\n");
	assert_int_equal(chio_read(c, line, 9, &why, LONG), 3);
	assert_memory_equal(line, "ok\n", 3);
	assert_int_equal(why, CHIO_WHY_BREAK);
	assert_heard("read 9\nread 9\n");
}

static void a_late_reply_is_neither_lost_nor_mistaken(void **state)
{
	enum chio_why why;

	assert_int_equal(chio_read(c, line, 9, NULL, 0), CHIO_ETIMEDOUT);
	chio_set_reply_timeout(c, 0);
	assert_int_equal(chio_tag(c), CHIO_ETIMEDOUT);
	say("data 3 tag\nabc\nerror state no line\nok\n");
	assert_int_equal(chio_set(c, "echo=off"), 0);
	assert_int_equal(chio_read(c, line, 2, &why, 0), 2);
	assert_int_equal(why, CHIO_WHY_COUNT);
	assert_int_equal(chio_read(c, line + 2, 9, &why, 0), 1);
	assert_int_equal(why, CHIO_WHY_TAG);
	assert_memory_equal(line, "abc", 3);
	assert_heard("read 9\ntag\nset echo=off\n");
}

static void a_line_goes_on_past_other_breaks_and_time_outs(void **state)
{
	say("data 2 break\na\t\ndata 1 empty\nb\n" EMPTY);
	assert_line(0, CHIO_ETIMEDOUT, "a\tb");
	say("data 1 tag\nc\ndata 0 lost\n\ndata 2 break\nd\r\n");
	assert_line(LONG, CHIO_ETAG, "a\tbc");
	assert_line(LONG, CHIO_ELOST, "a\tbc");
	assert_line(LONG, 5, "a\tbcd");
}

static void cr_lf_is_one_line_end(void **state)
{
	say("data 2 break\na\r\ndata 1 break\n\n\ndata 1 break\n\n\n");
	say("data 8 eof\nb\r\nc\rdef\n");
	assert_line(LONG, 1, "a");
	assert_line(LONG, 0, "");
	assert_line(LONG, 1, "b");
	assert_line(LONG, 1, "c");
	assert_line(LONG, CHIO_EHANGUP, "def");
	say("data 2 break\ng\r\n");
	assert_line(LONG, 1, "g");
}

static void erase_takes_a_whole_character_off_the_line_and_the_screen(void **state)
{
	say("data 4 break\na\303\251\177\n" SETTINGS "ok\ndata 2 break\nb\b\n" SETTINGS "ok\n");
	say("data 2 break\nc\r\n");
	assert_line(LONG, 2, "ac");
	assert_heard(READ "get\nwrite 3\n\b \b\n" READ "get\nwrite 2\n \b\n" READ);
}

static void kill_empties_the_line_and_backspace_spares_the_prompt(void **state)
{
	say("ok\ndata 3 break\nab\025\n" SETTINGS "ok\ndata 1 break\n\b\n" SETTINGS "ok\n");
	say("data 1 break\n\r\n");
	assert_int_equal(chio_print(c, ">", LONG), 0);
	assert_line(LONG, 0, "");
	assert_heard("write 1\n>\n" READ "get\nwrite 6\n\b \b\b \b\n" READ
		     "get\nwrite 1\n>\n" READ);
}

static void a_disciplines_line_keeps_its_overstrikes(void **state)
{
	say("data 4 break\n_\ba\n\n");
	assert_line(LONG, 3, "_\ba");
}

static void the_tail_of_a_long_line_is_not_the_next_line(void **state)
{
	say("data 5 break\nabcd\r\ndata 4 break\nxyz\r\n");
	assert_int_equal(chio_read_line(c, line, 4, LONG), CHIO_ETOOLONG);
	assert_string_equal(line, "abc");
	assert_int_equal(chio_read_line(c, line, 4, LONG), 3);
	assert_string_equal(line, "xyz");
}

static void quit_ends_a_read(void **state)
{
	say("data 2 empty\nab\n" EMPTY "event quit\ndata 1 break\n\r\n");
	assert_line(LONG, CHIO_EQUIT, "ab");
	assert_line(LONG, 0, "");
}

static void echo_is_off_before_the_password_prompt_and_on_after(void **state)
{
	say(SETTINGS "ok\nok\ndata 3 break\nsx\177\nok echo=off\ndata 2 break\ne\r\nok\nok\n");
	assert_int_equal(chio_read_password(c, "pw: ", line, sizeof(line), LONG), 2);
	assert_string_equal(line, "se");
	assert_heard(SECRET READ "get\n" READ "set echo=on wake=break\nwrite 2\n\r\n\n");
}

static void no_password_prompt_is_written_unless_echo_went_off(void **state)
{
	say(SETTINGS "error unsupported no\nok\nok\nok\n");
	assert_int_equal(chio_read_password(c, "pw: ", line, sizeof(line), LONG),
			 CHIO_EUNSUPPORTED);
	assert_null(strstr(hear(), "pw: "));
}

static void half_a_password_is_dropped_before_echo_returns(void **state)
{
	say(SETTINGS "ok\nok\ndata 3 empty\nsec\n" EMPTY "event quit\nok\nok\nok\n");
	assert_int_equal(chio_read_password(c, "pw: ", line, sizeof(line), LONG), CHIO_EQUIT);
	assert_string_equal(line, "");
	assert_heard(SECRET READ READ "flush input\nset echo=on wake=break\nwrite 2\n\r\n\n");
}

static void a_write_waits_while_the_line_is_full(void **state)
{
	static char data[20000];
	size_t taken, more;

	memset(data, 'x', sizeof(data));
	say("ok full\n");
	assert_int_equal(chio_write(c, data, sizeof(data), &taken, 0), CHIO_ETIMEDOUT);
	assert_in_range(taken, 1, sizeof(data) - 1);
	assert_int_equal(strspn(strchr(hear(), 'x'), "x"), taken);
	assert_int_equal(chio_print(c, "y", 0), CHIO_ETIMEDOUT);
	assert_heard("");
	say("event output\nok\n");
	assert_int_equal(chio_write(c, data + taken, sizeof(data) - taken, &more, LONG), 0);
	assert_int_equal(taken + more, sizeof(data));
	assert_int_equal(strspn(strchr(hear(), 'x'), "x"), more);
}

static void a_hang_up_keeps_the_rest_from_the_next_caller(void **state)
{
	say("ok full\nevent hangup\n");
	assert_int_equal(chio_print(c, "a", LONG), 0);
	assert_int_equal(chio_print(c, "private", LONG), CHIO_EHANGUP);
	assert_heard("write 1\na\n");
}

static void an_accept_outlasts_its_time_out(void **state)
{
	say("ok\n");
	assert_int_equal(chio_accept(c, "lab/*", 0), CHIO_ETIMEDOUT);
	say("event accept lab/tty3 more\n");
	assert_int_equal(chio_accept(c, "lab/*", LONG), 0);
	assert_string_equal(chio_line(c), "lab/tty3");
	assert_heard("accept lab/*\n");
}

static void an_open_withdraws_an_accept(void **state)
{
	say("ok\n");
	assert_int_equal(chio_accept(c, "lab/*", 0), CHIO_ETIMEDOUT);
	say("ok\nok\n");
	assert_int_equal(chio_open(c, "lab/a"), 0);
	assert_heard("accept lab/*\nclose\nopen lab/a\n");
}

static void a_listing_is_decoded(void **state)
{
	struct chio_table *table;

	say("list 36\nname= where=a%20b%25%zz%00 odd\n\nx=1\n\n");
	assert_int_equal(chio_status(c, &table), 0);
	assert_int_equal(chio_table_rows(table), 2);
	assert_string_equal(chio_table_find(table, 0, "name"), "");
	assert_string_equal(chio_table_key(table, 0, 1), "where");
	assert_string_equal(chio_table_value(table, 0, 1), "a b%%zz%00");
	assert_null(chio_table_key(table, 0, 2));
	assert_string_equal(chio_table_find(table, 1, "x"), "1");
	assert_null(chio_table_find(table, 2, "x"));
	chio_table_free(table);
}

static void events_during_a_blocking_call_are_kept(void **state)
{
	const struct chio_msg *msg;
	size_t len;

	say("event attach\nevent data 1\na\nevent hangup\nevent attach\nevent data 1\nb\nok\n");
	assert_int_equal(chio_tag(c), 0);
	assert_next(CHIO_EVENT_HANGUP);
	assert_next(CHIO_EVENT_ATTACH);
	assert_memory_equal(chio_msg_data(assert_next(CHIO_EVENT_DATA), &len), "ab", 2);
	assert_int_equal(len, 2);
	assert_int_equal(chio_wait(c, &msg, 0), CHIO_ETIMEDOUT);
}

static void a_message_may_come_a_byte_at_a_time(void **state)
{
	const struct chio_msg *msg;

	assert_int_equal(chio_submit(c, "read %d", 5), 0);
	assert_int_equal(chio_tag(c), CHIO_EINVAL);
	for (const char *p = "data 2 lost\r\n\r\n\r\n"; *p; p++) {
		assert_int_equal(chio_next(c, &msg), CHIO_EAGAIN);
		say((char[]){*p, '\0'});
	}
	assert_int_equal(chio_msg_why(assert_next(CHIO_REPLY_DATA)), CHIO_WHY_LOST);
}

static void the_request_queue_is_bounded_and_drains(void **state)
{
	static char data[CHIO_PAYLOAD_MAX];
	const struct chio_msg *msg;
	size_t count = 0, total = 0;

	memset(data, 'x', sizeof(data));
	while (count < 100 && chio_submit_write(c, data, sizeof(data)) == 0)
		count++;
	assert_in_range(count, 1, 10);
	assert_int_equal(chio_poll_events(c), POLLIN | POLLOUT);
	for (size_t n; (n = strlen(hear())) > 0; total += n)
		assert_int_equal(chio_next(c, &msg), CHIO_EAGAIN);
	assert_int_equal(total, count * (sizeof(data) + strlen("write 1048576\n\n")));
	assert_int_equal(chio_poll_events(c), POLLIN);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, connect_mock, disconnect_mock)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(a_failed_connect_sets_errno),
		TEST(a_refusal_has_a_code_and_a_harmless_sentence),
		TEST(arguments_cannot_smuggle_a_request),
		TEST(a_vanished_daemon_is_an_error_and_no_signal),
		TEST(a_parting_error_is_reported),
		TEST(nonsense_finishes_the_connection),
		TEST(a_read_waits_for_the_wake_up),
		TEST(a_late_reply_is_neither_lost_nor_mistaken),
		TEST(a_line_goes_on_past_other_breaks_and_time_outs),
		TEST(cr_lf_is_one_line_end),
		TEST(erase_takes_a_whole_character_off_the_line_and_the_screen),
		TEST(kill_empties_the_line_and_backspace_spares_the_prompt),
		TEST(a_disciplines_line_keeps_its_overstrikes),
		TEST(the_tail_of_a_long_line_is_not_the_next_line),
		TEST(quit_ends_a_read),
		TEST(echo_is_off_before_the_password_prompt_and_on_after),
		TEST(no_password_prompt_is_written_unless_echo_went_off),
		TEST(half_a_password_is_dropped_before_echo_returns),
		TEST(a_write_waits_while_the_line_is_full),
		TEST(a_hang_up_keeps_the_rest_from_the_next_caller),
		TEST(an_accept_outlasts_its_time_out),
		TEST(an_open_withdraws_an_accept),
		TEST(a_listing_is_decoded),
		TEST(events_during_a_blocking_call_are_kept),
		TEST(a_message_may_come_a_byte_at_a_time),
		TEST(the_request_queue_is_bounded_and_drains),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
