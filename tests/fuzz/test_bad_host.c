/* What a host can't do to dccd, even with a valid key. */
#include <stdlib.h>

#include "common/overlay/report.h"
#include "common/overlay/screen.h"
#include "common/xalloc.h"
#include "dccd/table.h"
#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fake_terminal.h"
#include "tests/fuzz/misbehave.h"

#define CONFIG                                                                              \
	"name = \"lab\"; link = { connect = \"h:1\"; insecure = true; profile = \"%s\"; };" \
	"ports = ({ name = \"tty\"; count = 2; }, { name = \"big\"; count = 80; });"

static struct link *host;
static struct port *tty;
static const uint8_t text[65536 + 1];

/* Each session brings a new call. */
static void greet_anew(const char *hello)
{
	peer_start(host);
	peer_say(host, "%s", hello);
	peer_signal(host, 1, SIGNAL_ANSWER, peer_view(host)->starts & CALL_MASK);
	fake_loop_run(SEC);
}

static int setup(void **state)
{
	char *config = xasprintf(CONFIG, (const char *)*state);

	fuzz_log_begin();
	fake_daemon_start(config);
	free(config);
	host = fake_link_configured();
	tty = table_find("tty0");
	fake_terminal_attach(tty, true);
	greet_anew("hello 1 0");
	return 0;
}

/* Whatever was done, the next session has a port that works. */
static int teardown(void **state)
{
	peer_start(host);
	peer_say(host, "hello 1 0");
	fake_terminal_attach(table_find("tty1"), true);
	fake_terminal_type(table_find("tty1"), "ok", 2);
	fake_loop_settle();
	assert_int_equal(peer_view(host)->data, 2);
	fake_daemon_stop();
	fuzz_log_end();
	assert_int_equal(queue_pool_used(), 0);
	return 0;
}

static const char *order(const char *words)
{
	size_t before = strlen(peer_view(host)->said);

	peer_say(host, "do 5 %s", words);
	fake_loop_settle();
	return peer_view(host)->said + before;
}

static void assert_prints(void)
{
	fake_terminal_read(tty);
	peer_data(host, 1, "hi", 2);
	assert_int_equal(fake_terminal_read(tty), 2);
}

static void an_order_reaches_no_path(void **state)
{
	assert_string_equal(order("enable ../tty0"),
			    "failed 5 the concentrator has no such port\n");
	assert_has(order("set tty0 device=elsewhere"), "failed 5 the settings are");
	assert_has(order("set tty0 name=\033c"), "failed 5 the settings are");
	assert_null(port_config(tty).device);
}

static void its_words_forge_no_line_of_the_log(void **state)
{
	size_t logged = fuzz_log_lines();

	peer_say(host, "refuse \rdccd: forged\033[K");
	assert_has(fuzz_log(), "refused the link: \\rdccd: forged\\033[K\n");
	assert_int_equal(fuzz_log_lines() - logged, 2); /* the other says that calls begin again */
}

static void a_newer_one_gets_version_1_and_no_features(void **state)
{
	greet_anew("from the future\nhello 7 4294967295 colour=blue");
	assert_has(peer_view(host)->said, "hello 1 15 lab\nport 1 tty ");
	assert_prints();
}

static void one_with_no_version_is_told_so(void **state)
{
	greet_anew("hello");
	assert_string_equal(peer_view(host)->said,
			    "hello 1 15 lab\nrefuse the greeting has no version\n");
}

static void what_is_unknown_is_ignored_or_fails(void **state)
{
	size_t logged = fuzz_log_lines();

	peer_signal(host, 1, SIGNAL_KINDS, 1);
	peer_signal(host, 1, UINT32_MAX, UINT32_MAX);
	peer_signal(host, 1, SIGNAL_STUCK, 1); /* which is the DCC's to send */
	peer_signal(host, 1, SIGNAL_MODEM, 0xff00 | MODEM_DTR);
	peer_mark(host, 1, CTL_STR, UINT32_MAX);
	peer_say(host, "teleport 1\n%600s", "bye");
	assert_string_equal(order("teleport tty0"),
			    "failed 5 the concentrator doesn't know that order\n");
	assert_int_equal(port_outputs(tty), MODEM_DTR);
	assert_prints();
	assert_int_equal(fuzz_log_lines(), logged);
}

static void data_beyond_credit_is_named_and_not_kept(void **state)
{
	size_t credit = peer_credit(host, 1);

	assert_in_range(credit, 1, sizeof(text) - 1);
	peer_data(host, 1, text, credit + 1);
	assert_has(fuzz_log(), "a port received more data than it had given credit for");
	assert_in_range(port_state(tty).output, 0, credit);
}

static void mark(enum control code, uint32_t arg)
{
	if (peer_credit(host, 1) >= control_info(code)->cost)
		peer_mark(host, 1, code, arg);
}

/* The host gives no credit, so the TAGs that come back pile up. */
static void tags(unsigned i)
{
	for (int n = 0; n < 16; n++)
		mark(CTL_TAG, 0);
}

static void endless_tags_are_pushed_back(void **state)
{
	flood(tags, 1400);
	assert_true(peer_credit(host, 1) < 16);
}

/* None of these costs credit, and each makes echo or a mark. */
static void echo_again(unsigned i)
{
	peer_control(host, CTL_RER, (uint32_t[CONTROL_ARGS_MAX]){1, 0, i});
	peer_control(host, CTL_RER, (uint32_t[CONTROL_ARGS_MAX]){1, 300, i});
	mark(CTL_UNDO, 0);
	mark(CTL_STR, 61);
	peer_signal(host, 1, SIGNAL_DROP + i % 4, i);
}

static void endless_marks_and_signals_cost_nothing(void **state)
{
	char keys[300];

	fake_terminal_type(tty, memset(keys, 'k', sizeof(keys)), sizeof(keys));
	fake_loop_settle();
	peer_view(host)->deaf = true;
	flood(echo_again, 9000);
}

static void hang_ups(unsigned i)
{
	peer_say(host, "do 0 hangup tty0");
}

static void endless_hang_ups_cost_nothing(void **state)
{
	flood(hang_ups, 8400);
	assert_false(port_in_call(tty));
}

static void sessions(unsigned i)
{
	peer_start(host);
	peer_say(host, "hello 1 0");
}

static void endless_sessions_cost_nothing(void **state)
{
	flood(sessions, 200);
}

/* The answers pile up until the limit falls in the midst of one of these. */
static void orders_that_it_hears_no_answer_to_end_the_session(void **state)
{
	static const char *const orders[] = {"set tty0 cps=1", "reset", "dump", "hangup tty0"};

	for (size_t i = 0; i < NELEM(orders); i++) {
		fuzz_log_begin();
		greet_anew("hello 1 0");
		peer_view(host)->deaf = true;
		while (queue_pool_used() < (1 << 20))
			peer_say(host, "do 1 dump tty0");
		for (int n = 0; n < 2000; n++)
			peer_say(host, "do 2 %s", orders[i]);
		assert_has(fuzz_log(), "sends requests but doesn't read");
		assert_in_range(queue_pool_used(), 0, 2 << 20);
	}
}

static void report_size(unsigned channel, unsigned rows, unsigned cols)
{
	peer_mark(host, channel, CTL_PTY,
		  report_encode(&(struct report){REPORT_SIZE, .rows = rows, .cols = cols}));
}

/* A few bytes make the model of a screen hold every one of its cells. */
static void fill_the_largest_screen(unsigned channel)
{
	static const char colour_all[] = "\033[H\033[41m\033[2J";

	report_size(channel, SCREEN_ROWS_MAX, SCREEN_COLS_MAX);
	peer_mark(host, channel, CTL_PTY, report_encode(&(struct report){.kind = REPORT_KEYS}));
	peer_data(host, channel, colour_all, strlen(colour_all));
	fake_loop_run(2 * SEC);
}

static void the_screens_that_it_claims_have_a_limit_in_all(void **state)
{
	enum {
		FIRST = 3,
		FITTING = 64
	};
	size_t screen = sizeof(struct cell) * SCREEN_ROWS_MAX * SCREEN_COLS_MAX, full;

	for (unsigned channel = FIRST; channel <= FIRST + FITTING; channel++) {
		fake_terminal_attach(table_port(channel), true);
		peer_signal(host, channel, SIGNAL_ANSWER, 1);
		fake_loop_settle();
	}
	full = fuzz_memory();
	for (unsigned channel = FIRST; channel < FIRST + FITTING; channel++)
		fill_the_largest_screen(channel);
	assert_true(fuzz_memory() > full + (FITTING - 1) * screen);
	full = fuzz_memory();
	fill_the_largest_screen(FIRST + FITTING);
	assert_has(fuzz_log(), "gets no local echo");
	assert_true(fuzz_memory() < full + screen / 2);

	/* A size that is too large to follow gives the old one's memory back, for another port. */
	report_size(FIRST, 1000, 1000);
	assert_true(fuzz_memory() < full - screen / 2);
	fill_the_largest_screen(FIRST + FITTING);
	assert_true(fuzz_memory() > full - screen / 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		on_both_profiles(an_order_reaches_no_path),
		on_both_profiles(its_words_forge_no_line_of_the_log),
		on_both_profiles(a_newer_one_gets_version_1_and_no_features),
		on_both_profiles(one_with_no_version_is_told_so),
		on_both_profiles(what_is_unknown_is_ignored_or_fails),
		on_both_profiles(data_beyond_credit_is_named_and_not_kept),
		on_both_profiles(endless_marks_and_signals_cost_nothing),
		on_profile(endless_tags_are_pushed_back, adaptive),
		on_profile(endless_hang_ups_cost_nothing, adaptive),
		on_both_profiles(endless_sessions_cost_nothing),
		on_profile(the_screens_that_it_claims_have_a_limit_in_all, adaptive),
		on_profile(orders_that_it_hears_no_answer_to_end_the_session, adaptive),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
