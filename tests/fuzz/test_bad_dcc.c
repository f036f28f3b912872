/* Checks that a misbehaving concentrator can't harm chiod, even if it has a valid key. */
#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <termios.h>

#include "chiod/line/registry.h"
#include "common/xalloc.h"
#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fake_socket.h"
#include "tests/fuzz/misbehave.h"

#define CONFIG                                                                                     \
	"links = ({ listen = \"h:1\"; key_dir = \".\"; profile = \"%s\"; }, { device = \"d\"; });" \
	"lines = ({ match = \"bad/cooked\"; discipline = \"multics\"; },"                          \
	"  { match = \"bad/shell\"; pty = \"shell\"; },"                                           \
	"  { match = \"*/*log*\"; log = \"logs/%%c/%%p\"; });"

enum {
	OWNER,
	BYSTANDER,
	OPERATOR
};

static struct link *bad, *good;
static const uint8_t keys[1 << 20];

static struct link *arrive(const char *name)
{
	struct link *link = fake_link_admit(name);

	peer_start(link);
	peer_say(link, "hello 1 0 %s\nport 1 tty\nport 2 cooked\nlisted", name);
	peer_mark(link, 1, CTL_CALL, 1);
	peer_mark(link, 2, CTL_CALL, 1);
	fake_loop_settle();
	return link;
}

static int setup(void **state)
{
	char *config = xasprintf(CONFIG, (const char *)*state);

	fuzz_log_begin();
	fuzz_file("bad.key", "", 0);
	fuzz_file("good.key", "", 0);
	fake_daemon_start(config);
	free(config);
	bad = arrive("bad");
	good = arrive("good");
	assert_string_equal(fake_client_ask(BYSTANDER, "open good/tty"), "ok\n");
	return 0;
}

/* Checks that the good concentrator still has its call, got no stray keys, and can add a port. */
static int teardown(void **state)
{
	peer_data(good, 1, "ok\r", 3);
	peer_say(good, "port 3 new");
	assert_string_equal(fake_client_ask(BYSTANDER, "read 80"), "data 3 break\nok\r\n");
	assert_has(fake_client_ask(BYSTANDER, "lines good/new"), "line=good/new ");
	fake_daemon_stop();
	fuzz_log_end();
	assert_int_equal(queue_pool_used(), 0);
	return 0;
}

static void greet_anew(struct link *link, const char *hello)
{
	peer_start(link);
	peer_say(link, "%s\nport 1 tty\nlisted", hello);
	peer_mark(link, 1, CTL_CALL, 1);
	fake_loop_settle();
}

static void it_cannot_greet_as_another(void **state)
{
	greet_anew(bad, "hello 1 0 good");
	peer_data(bad, 1, "x\r", 2);
	assert_has(peer_view(bad)->said, "refuse the greeting names another concentrator");

	greet_anew(fake_link_configured(), "hello 1 0 good");
	assert_has(peer_view(fake_link_configured())->said, "refuse that name has a key here");
}

static void a_second_greeting_changes_no_name(void **state)
{
	peer_say(bad, "hello 1 0 good\nport 3 extra");
	assert_has(fake_client_ask(OPERATOR, "lines */extra"), "line=bad/extra ");
	assert_null(registry_find("good/extra"));
}

static void it_cannot_answer_anothers_order(void **state)
{
	assert_string_equal(fake_client_ask(OPERATOR, "dcc good reset"), "ok\n");
	peer_say(bad, "row 1 forged=yes\ndone 1");
	assert_string_equal(fake_client_listen(OPERATOR), "");
	peer_say(good, "failed 1 no");
	assert_string_equal(fake_client_listen(OPERATOR), "event dcc failed no\n");
}

static const char *const bad_names[] = {
	"../log",    "../good/log", "/log",  "a/log",       "..",
	".log",      "-log",        "log*",  "log%p",       "log\033[2J",
	"log\2332J", "log\rchiod:", "log\t", "log\xc2\x85", "log456789012345678901234567890123",
};

static void no_path_or_escape_gets_through_a_ports_name(void **state)
{
	char *pattern = xasprintf("%s/{*log*,logs/*,logs/*/{*,.[!.]*}}", fuzz_folder());
	size_t logged = fuzz_log_lines();
	glob_t found;

	for (unsigned i = 0; i < NELEM(bad_names); i++) {
		peer_say(bad, "port %u %s", 10 + i, bad_names[i]);
		peer_mark(bad, 10 + i, CTL_CALL, 1);
	}
	assert_int_equal(fuzz_log_lines() - logged, NELEM(bad_names));
	assert_has(fuzz_log(), "port \"log\\033[2J\" is ignored");
	peer_say(bad, "port 3 log term=../\033c");
	peer_mark(bad, 3, CTL_CALL, 1);
	assert_has(fake_client_ask(OPERATOR, "status"), " ports=3 ");
	assert_has(fake_client_ask(OWNER, "open bad/log\nget"), " term=vt100 ");

	assert_int_equal(glob(pattern, GLOB_BRACE, NULL, &found), 0);
	assert_int_equal(found.gl_pathc, 3);
	assert_string_equal(found.gl_pathv[2] + strlen(fuzz_folder()), "/logs/bad/log");
	globfree(&found);
	free(pattern);
}

static void no_path_or_escape_gets_through_its_own_name(void **state)
{
	struct link *serial = fake_link_configured();

	for (unsigned i = 0; i < NELEM(bad_names); i++) {
		char *hello = xasprintf("hello 1 0 %s", bad_names[i]);

		greet_anew(serial, hello);
		assert_has(peer_view(serial)->said, "refuse a concentrator's name is");
		free(hello);
	}
	assert_has(fake_client_ask(OPERATOR, "status"), "name= state=down");
}

static void its_words_forge_no_event_and_no_line_of_the_log(void **state)
{
	size_t logged;

	fake_client_ask(OPERATOR, "dcc bad dump");
	peer_say(bad, "failed 1 \revent\033c\x9b");
	assert_string_equal(fake_client_listen(OPERATOR), "event dcc failed %0Devent%1Bc%9B\n");

	logged = fuzz_log_lines();
	peer_say(bad, "refuse \rchiod: forged\033[K");
	assert_has(fuzz_log(), "refused the link: \\rchiod: forged\\033[K\n");
	assert_int_equal(fuzz_log_lines() - logged, 2); /* the second reports that calls are over */
}

static void a_newer_one_gets_version_1_and_the_known_features(void **state)
{
	char *hello = xasprintf("hello 1 %u\n", MUX_FEATURES);

	greet_anew(bad, "from the future\nhello 7 4294967295 bad colour=blue");
	assert_string_equal(peer_view(bad)->said, hello);
	free(hello);
	assert_has(fake_client_ask(OPERATOR, "lines bad/tty"), " call=yes ");
}

static void one_with_no_version_is_told_so(void **state)
{
	greet_anew(bad, "hello two 0 bad");
	assert_string_equal(peer_view(bad)->said, "refuse the greeting has no version\n");
}

static void unknown_signals_messages_and_keys_are_ignored(void **state)
{
	size_t logged = fuzz_log_lines();

	fake_client_ask(OWNER, "open bad/tty");
	peer_signal(bad, 1, SIGNAL_KINDS, 1);
	peer_signal(bad, 1, UINT32_MAX, UINT32_MAX);
	peer_signal(bad, 1, SIGNAL_FLUSH, 0); /* only the host may send this */
	peer_signal(bad, 1, SIGNAL_MODEM, 0xff00 | MODEM_CD);
	peer_say(bad, "teleport 1\nport 1 tty colour=blue rows=50\n%600s\nlisted again", "drop 1");
	peer_data(bad, 1, "a\r", 2);
	assert_string_equal(fake_client_ask(OWNER, "read 9"), "data 2 break\na\r\n");
	assert_has(fake_client_ask(OWNER, "get"), " rows=50 cols=80 modem=cd ");
	assert_int_equal(fuzz_log_lines(), logged);
}

static void assert_restarted_for(const char *why)
{
	assert_has(fuzz_log(), why);
	assert_has(fake_client_ask(OPERATOR, "status"), "name=bad state=down");
	fake_loop_run(3 * SEC);
	assert_int_equal(peer_view(bad)->starts, 2);
}

static void an_unknown_control_character_is_named(void **state)
{
	peer_raw(bad, "\035", 1);
	assert_restarted_for("an unknown control character");
}

static void data_beyond_credit_ends_an_adaptive_session(void **state)
{
	peer_data(bad, 1, keys, peer_credit(bad, 1) + 1);
	assert_restarted_for("a port received more data than it had given credit for");
}

static void overrun(unsigned i)
{
	peer_data(bad, 1, keys, 1024);
	peer_signal(bad, 1, SIGNAL_COUNT, i * 1000);
}

static void data_beyond_credit_is_lost_on_a_classic_link(void **state)
{
	flood(overrun, 40);
	assert_has(fake_client_ask(OPERATOR, "lines bad/tty"), " input=16384 ");
}

static void new_ports(unsigned i)
{
	peer_say(bad, "port 10 p first=%u count=1000", i * 1000);
}

static void endless_ports_meet_a_limit_of_their_own(void **state)
{
	flood(new_ports, 10);
	assert_has(fuzz_log(), "has 8192 lines, which is the limit");
	fake_loop_run(SEC);
	peer_say(bad, "port 3 later");
	assert_non_null(registry_find("bad/later"));
}

static void mark(unsigned channel, enum control code, uint32_t arg)
{
	if (peer_credit(bad, channel) >= control_info(code)->cost)
		peer_mark(bad, channel, code, arg);
}

static void marks_and_signals(unsigned i)
{
	static const enum control codes[] = {CTL_TAG,    CTL_REC, CTL_CSYNC, CTL_EOE,
					     CTL_CBREAK, CTL_SUB, CTL_SUBI};

	for (unsigned channel = 1; channel <= 3; channel++) {
		mark(channel, codes[i % NELEM(codes)], i);
		if (i % SIGNAL_KINDS != SIGNAL_RER && i % SIGNAL_KINDS != SIGNAL_STUCK)
			peer_signal(bad, channel, i % SIGNAL_KINDS, i % SIGNAL_KINDS ? i : 0);
	}
}

static void endless_marks_and_signals_cost_nothing(void **state)
{
	fake_client_ask(OWNER, "open bad/tty\nset input-buffer=256");
	flood(marks_and_signals, 3000);
	assert_has(fake_client_ask(OPERATOR, "status"), "name=bad state=up");
}

static void calls_and_drops(unsigned i)
{
	mark(1, CTL_CALL, i);
	mark(2, CTL_CALL, i);
	mark(2, CTL_HUP, 0);
	peer_say(bad, "port 3 brief\ndrop 3\ndrop 4");
}

static void endless_calls_and_drops_cost_nothing(void **state)
{
	flood(calls_and_drops, 1000);
	assert_true(peer_view(bad)->signals[SIGNAL_ANSWER] > 100);
}

static void rows(unsigned i)
{
	peer_say(bad, "row 1 %0500u", i);
}

static void an_endless_answer_ends_only_the_client_that_leaves_it_unread(void **state)
{
	fake_client_ask(OPERATOR, "dcc bad dump");
	flood(rows, 9000);
	assert_has(fake_client_ask(OWNER, "status"), "name=bad state=up");
}

/* Each port claims the extra credit that is meant for a stuck hang-up, and never hangs up. */
static void stuck_call(unsigned i)
{
	unsigned channel = 10 + i;

	peer_mark(bad, channel, CTL_CALL, 1);
	peer_signal(bad, channel, SIGNAL_STUCK, 1);
	fake_loop_settle();
	peer_data(bad, channel, keys, peer_credit(bad, channel));
}

static void the_credit_for_hang_ups_has_a_limit_in_all(void **state)
{
	peer_say(bad, "port 10 p first=0 count=140");
	flood(stuck_call, 70);
	assert_has(fuzz_log(), "input is lost");
}

/* A channel without a port gets fresh credit, so reusing one could fill a line without bound. */
static void come_and_go(unsigned i)
{
	peer_say(bad, "port 1 tty");
	peer_mark(bad, 1, CTL_CALL, 1);
	peer_data(bad, 1, keys, peer_credit(bad, 1));
	peer_say(bad, "drop 1");
	fake_client_listen(OWNER);
}

static void a_port_that_comes_and_goes_cannot_stuff_its_line(void **state)
{
	fake_client_ask(OWNER, "open bad/tty");
	peer_say(bad, "port 10 p first=0 count=63");
	for (unsigned i = 0; i < 63; i++)
		stuck_call(i);
	flood(come_and_go, 2500);
}

/* Each line is given all the credit that there can be, and then nothing is taken. */
static void credit_that_it_never_uses_gets_little_read_ahead(void **state)
{
	size_t total = 0;

	peer_say(bad, "port 10 p first=0 count=100");
	fake_loop_settle();
	peer_view(bad)->deaf = true;
	for (unsigned i = 0; i < 100; i++) {
		char *name = xasprintf("bad/p%u", i);
		struct line *line = registry_find(name);

		peer_mark(bad, 10 + i, CTL_CALL, 1);
		peer_signal(bad, 10 + i, SIGNAL_CREDIT, COUNT_MASK / 2);
		line_write(line, keys, channel_read_ahead(line->channel));
		assert_in_range(line->output.len, 0, CREDIT_MAX / 2);
		total += line->output.len;
		free(name);
	}
	assert_in_range(total, 16 << 20, 17 << 20);

	peer_mark(bad, 10, CTL_HUP, 0);
	peer_say(bad, "drop 11");
	assert_int_equal(channel_read_ahead(registry_find("bad/p99")->channel), CREDIT_MAX / 2);
}

/* Each interrupt is echoed, and the next flushes that echo but leaves the report before it. */
static void interrupts_with_nothing_taken_do_not_pile_up_reports(void **state)
{
	char *path = xasprintf("%s/shell", fuzz_folder());
	int program = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK);
	const struct line *line = registry_find("bad/shell");
	struct termios modes;

	assert_int_equal(tcgetattr(program, &modes), 0);
	modes.c_lflag |= ISIG | ECHO | ECHOCTL;
	assert_int_equal(tcsetattr(program, TCSANOW, &modes), 0);
	peer_start(bad);
	peer_say(bad, "hello 1 %u bad\nport 1 shell\nlisted", FEATURE_PTY_REPORTS);
	peer_mark(bad, 1, CTL_CALL, 1);
	fake_loop_run(SEC);
	peer_view(bad)->deaf = true;
	for (int i = 0; i < 3000; i++) {
		peer_data(bad, 1, "\003", 1);
		fake_loop_settle();
	}
	assert_in_range(queue_weight(&line->output), 16 << 10, 33 << 10);
	close(program);
	free(path);
}

static void a_serial_concentrator_may_use_only_the_name_whose_key_it_proved(void **state)
{
	struct link *serial = fake_link_configured();

	peer_start(serial);
	peer_view(serial)->proved = "annex";
	peer_say(serial, "hello 1 0 other\nport 1 tty\nlisted");
	fake_loop_settle();
	assert_has(peer_view(serial)->said, "refuse the greeting names another concentrator");
	assert_null(strstr(fake_client_ask(OPERATOR, "lines"), "other/"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		on_both_profiles(it_cannot_greet_as_another),
		on_profile(a_serial_concentrator_may_use_only_the_name_whose_key_it_proved,
			   adaptive),
		on_both_profiles(a_second_greeting_changes_no_name),
		on_both_profiles(it_cannot_answer_anothers_order),
		on_both_profiles(no_path_or_escape_gets_through_a_ports_name),
		on_profile(no_path_or_escape_gets_through_its_own_name, adaptive),
		on_both_profiles(its_words_forge_no_event_and_no_line_of_the_log),
		on_both_profiles(a_newer_one_gets_version_1_and_the_known_features),
		on_both_profiles(one_with_no_version_is_told_so),
		on_both_profiles(unknown_signals_messages_and_keys_are_ignored),
		on_profile(an_unknown_control_character_is_named, adaptive),
		on_profile(data_beyond_credit_ends_an_adaptive_session, adaptive),
		on_profile(data_beyond_credit_is_lost_on_a_classic_link, classic),
		on_both_profiles(endless_marks_and_signals_cost_nothing),
		on_both_profiles(endless_calls_and_drops_cost_nothing),
		on_profile(an_endless_answer_ends_only_the_client_that_leaves_it_unread, adaptive),
		on_profile(endless_ports_meet_a_limit_of_their_own, adaptive),
		on_profile(the_credit_for_hang_ups_has_a_limit_in_all, adaptive),
		on_profile(a_port_that_comes_and_goes_cannot_stuff_its_line, adaptive),
		on_profile(credit_that_it_never_uses_gets_little_read_ahead, adaptive),
		on_profile(interrupts_with_nothing_taken_do_not_pile_up_reports, adaptive),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
