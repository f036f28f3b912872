/* The predictor and the DCC's real echo, with a link that moves only when it is told to. */
#include <locale.h>
#include <string.h>

#include "common/echo/dcc.h"
#include "common/echo/predictor.h"
#include "common/mux/channel_table.h"
#include "tests/unit/unit.h"

#define WIDTH 20
#define TEXT_MAX 256

static struct bench {
	struct channel_table channels;
	struct grants grants;
	struct predictor predictor;
	struct echo_dcc dcc;
	struct queue up, down, screen;
} b;

static void ignore(void *arg)
{
}

static void resend(void *arg, const uint8_t *data, size_t len)
{
	queue_put(&b.down, data, len);
}

static int set_up(void **state)
{
	static const struct channel_user user;
	struct channel *channel;

	b = (struct bench){0};
	channel_table_init(&b.channels, ignore, NULL);
	channel = channel_table_get(&b.channels, 1);
	channel_attach(channel, &user, NULL, &b.down);
	grants_begin(&b.grants, channel, &b.down, true);
	predictor_init(&b.predictor, &b.grants, resend, NULL);
	predictor_set_mode(&b.predictor, PREDICT_RAW, WIDTH);
	echo_dcc_init(&b.dcc, &b.up, &b.screen, true);
	return 0;
}

static int tear_down(void **state)
{
	predictor_finish(&b.predictor);
	echo_dcc_finish(&b.dcc);
	grants_begin(&b.grants, NULL, NULL, false);
	channel_table_finish(&b.channels);
	queue_clear(&b.up);
	queue_clear(&b.down);
	queue_clear(&b.screen);
	return 0;
}

static void carry_down(void)
{
	uint32_t args[SIGNAL_ARGS];
	enum signal_kind kind;
	struct channel *channel;

	while (channel_table_take_signal(&b.channels, &channel, &kind, args))
		echo_dcc_signal(&b.dcc, kind, args);
	while (!queue_empty(&b.down)) {
		const struct mark *mark = queue_mark(&b.down);

		if (mark != NULL) {
			echo_dcc_mark(&b.dcc, mark->code, mark->arg);
			queue_drop_mark(&b.down);
		} else {
			echo_dcc_stop(&b.dcc);
			queue_move(&b.screen, &b.down, queue_run(&b.down));
		}
	}
}

/* The first offer may only tell the strategy. */
static void offer(bool reading)
{
	for (int i = 0; i < 2; i++) {
		carry_down();
		predictor_grant(&b.predictor, reading);
	}
	carry_down();
}

static void type(const char *keys)
{
	echo_dcc_keys(&b.dcc, (const uint8_t *)keys, strlen(keys));
}

/* Up to `count` keys reach the host, one by one. */
static void arrive(size_t count)
{
	while (count > 0 && !queue_empty(&b.up)) {
		const struct mark *mark = queue_mark(&b.up);
		uint8_t key;

		if (mark != NULL) {
			grants_mark(&b.grants, mark->code, mark->arg);
			queue_drop_mark(&b.up);
		} else {
			queue_take(&b.up, &key, 1);
			predictor_keys(&b.predictor, &key, 1, 0);
			count--;
		}
	}
}

static void print(const char *text)
{
	size_t len = strlen(text);
	size_t shown = predictor_output(&b.predictor, (const uint8_t *)text, len, 0);

	queue_put(&b.down, text + shown, len - shown);
	offer(false);
}

static void exchange(const char *keys, const char *answer)
{
	type(keys);
	arrive(SIZE_MAX);
	print(answer);
}

/* What the terminal has been sent since the last look. */
static const char *shown(void)
{
	static char text[TEXT_MAX];

	assert_true(b.screen.len < sizeof(text));
	text[b.screen.len] = '\0';
	queue_take(&b.screen, text, b.screen.len);
	return text;
}

static void gain_echo(void)
{
	exchange("a", "a");
	assert_string_equal(shown(), "a");
	assert_true(b.dcc.local);
}

static void one_echo_releases_the_keys_typed_meanwhile_and_none_shows_twice(void **state)
{
	type("echo");
	arrive(1);
	print("e");
	assert_string_equal(shown(), "echo");
	arrive(SIZE_MAX);
	print("cho");
	exchange("\r", "\r\n");
	assert_string_equal(shown(), "\r\n");
	assert_false(b.dcc.local);
}

static void canonical_mode_needs_a_waiting_reader_or_an_echo(void **state)
{
	predictor_set_mode(&b.predictor, PREDICT_COOKED, WIDTH);
	print("Password: ");
	assert_false(b.dcc.local);
	assert_true(predictor_needs_reader(&b.predictor));
	offer(true);
	assert_true(b.dcc.local);
	exchange("\r", "\r\n");
	shown();
	gain_echo();
}

static void a_waiting_reader_proves_nothing_in_other_modes(void **state)
{
	offer(true);
	assert_false(b.dcc.local);
	predictor_set_mode(&b.predictor, PREDICT_NEVER, WIDTH);
	exchange("a", "a");
	offer(true);
	assert_false(b.dcc.local);
}

static void a_mask_is_not_taken_for_the_echo_of_its_own_key(void **state)
{
	static const char *const masks[] = {"*", "x", "X", "#", ".", "•", "●", "·", "＊"};

	for (size_t i = 0; i < sizeof(masks) / sizeof(masks[0]); i++) {
		exchange(masks[i], masks[i]);
		assert_false(b.dcc.local);
	}
	exchange("ж", "ж");
	assert_true(b.dcc.local);
}

static void a_prompt_that_begins_like_the_keys_proves_nothing(void **state)
{
	exchange("Pa", "Password: ");
	assert_false(b.dcc.local);
}

static void an_echo_from_before_a_break_character_proves_nothing_after_it(void **state)
{
	exchange("su\rsecret", "su");
	print("\r\n");
	print("Password: ");
	assert_string_equal(shown(), "su\r\nPassword: ");
	assert_false(b.dcc.local);
}

static void a_paste_proves_nothing(void **state)
{
	static const char paste[] = "more keys than anybody types in a round trip";

	exchange(paste, paste);
	assert_false(b.dcc.local);
}

static void a_full_screen_program_gets_no_local_echo(void **state)
{
	print("\033[5;1H\033[K");
	exchange("a", "a");
	assert_false(b.dcc.local);
}

static void other_output_first_rubs_out_what_ran_ahead_of_it(void **state)
{
	gain_echo();
	type("bc日");
	arrive(2);
	print("b!");
	assert_string_equal(shown(), "bc日\b \b\b \b\b \b!");
	arrive(SIZE_MAX);
	print("c日");
	assert_string_equal(shown(), "c日");
}

static void a_mode_change_rubs_out_what_the_pty_has_not_echoed(void **state)
{
	gain_echo();
	type("b");
	predictor_set_mode(&b.predictor, PREDICT_NEVER, WIDTH);
	carry_down();
	type("c");
	assert_string_equal(shown(), "b\b \b");
}

static void an_echo_that_is_owed_has_a_deadline(void **state)
{
	gain_echo();
	assert_true(predictor_deadline(&b.predictor) == NEVER);
	type("b");
	arrive(1);
	assert_true(predictor_deadline(&b.predictor) != NEVER);
	print("b");
	assert_true(predictor_deadline(&b.predictor) == NEVER);
}

static void after_a_time_unused_local_echo_waits_for_a_new_row(void **state)
{
	predictor_set_mode(&b.predictor, PREDICT_UNUSED, WIDTH);
	print("\r\n$ ");
	exchange("a", "a");
	assert_false(b.dcc.local);
	predictor_set_mode(&b.predictor, PREDICT_RAW, WIDTH);
	exchange("b", "b");
	assert_false(b.dcc.local);
	print("\r\n$ ");
	assert_string_equal(shown(), "\r\n$ ab\r\n$ ");
	gain_echo();
}

static void the_last_column_is_left_to_the_program(void **state)
{
	print("1234567890123456");
	shown();
	gain_echo();
	type("bcde");
	assert_string_equal(shown(), "bc");
}

static void a_character_in_pieces_is_shown_once_whatever_cuts_it_short(void **state)
{
	gain_echo();
	exchange("\xe6", "\xe6");
	exchange("\x97", "\x97");
	exchange("\xa5", "\xa5");
	assert_string_equal(shown(), "日");
	exchange("\xc3", "\xc3");
	exchange("\r", "\r\n");
	assert_string_equal(shown(), "\xc3\r\n");
	gain_echo();
	exchange("\xc3", "\xc3");
	print("!");
	assert_string_equal(shown(), "\xc3!");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(one_echo_releases_the_keys_typed_meanwhile_and_none_shows_twice),
		TEST(canonical_mode_needs_a_waiting_reader_or_an_echo),
		TEST(a_waiting_reader_proves_nothing_in_other_modes),
		TEST(a_mask_is_not_taken_for_the_echo_of_its_own_key),
		TEST(a_prompt_that_begins_like_the_keys_proves_nothing),
		TEST(an_echo_from_before_a_break_character_proves_nothing_after_it),
		TEST(a_paste_proves_nothing),
		TEST(a_full_screen_program_gets_no_local_echo),
		TEST(other_output_first_rubs_out_what_ran_ahead_of_it),
		TEST(a_mode_change_rubs_out_what_the_pty_has_not_echoed),
		TEST(an_echo_that_is_owed_has_a_deadline),
		TEST(after_a_time_unused_local_echo_waits_for_a_new_row),
		TEST(the_last_column_is_left_to_the_program),
		TEST(a_character_in_pieces_is_shown_once_whatever_cuts_it_short),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
