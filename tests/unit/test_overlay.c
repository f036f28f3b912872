/* The overlay in virtual time, with the test as typist, host and program. */
#include <locale.h>
#include <string.h>

#include "common/overlay/overlay.h"
#include "common/overlay/screen.h"
#include "tests/unit/unit.h"

#define ROWS 6
#define COLS 30
#define ROUND_TRIP (100 * MSEC)
#define PASTE_ON "\033[?2004h"
#define PASTE_OFF "\033[?2004l"
#define LEFT "\033[D"
#define RIGHT "\033[C"
#define ERASE "\177"

static struct bench {
	struct overlay *overlay;
	struct queue out;
	struct screen terminal;
	usec now;
} b;

/* What the terminal has been sent since the last look. */
static const char *sent(void)
{
	static char text[1024];
	size_t len = b.out.len;

	assert_true(len < sizeof(text));
	queue_take(&b.out, text, len);
	text[len] = '\0';
	screen_feed(&b.terminal, (const uint8_t *)text, len);
	return text;
}

/* The terminal's row, with '|' at the cursor and '?' for each column that is not ASCII. */
static const char *row(void)
{
	static char text[COLS + 2];
	size_t len = 0;

	sent();
	for (unsigned x = 0; x < COLS; x++) {
		const struct cell *cell = grid_cell(&b.terminal.grid, b.terminal.cursor.y, x);
		bool ascii = cell->code > ' ' && cell->code < 0177 && cell->marks[0] == 0;

		if (x == b.terminal.cursor.x)
			text[len++] = '|';
		text[len++] = (char)(cell_is_blank(cell) ? ' ' : ascii ? cell->code : '?');
	}
	while (text[len - 1] == ' ')
		len--;
	text[len] = '\0';
	return text;
}

static void wait_for(usec time)
{
	usec end = b.now + time, deadline;

	while ((deadline = overlay_deadline(b.overlay)) <= end) {
		b.now = deadline > b.now ? deadline : b.now;
		overlay_tick(b.overlay, b.now);
	}
	b.now = end;
}

static void type(const char *keys)
{
	overlay_keys(b.overlay, (const uint8_t *)keys, strlen(keys), b.now);
}

static void print(const char *text)
{
	overlay_output(b.overlay, (const uint8_t *)text, strlen(text), b.now);
	wait_for(15 * MSEC);
}

/* A round trip passes, all keys but the last `unsent` bytes arrive, and the program prints. */
static void answer(size_t unsent, const char *text)
{
	wait_for(ROUND_TRIP);
	overlay_keys_arrived(b.overlay, unsent, b.now);
	print(text);
}

static void exchange(const char *keys, const char *text)
{
	type(keys);
	answer(0, text);
}

static void set_state(struct pty_state state)
{
	overlay_set_state(b.overlay, &state);
}

static int tear_down(void **state)
{
	overlay_destroy(b.overlay);
	queue_clear(&b.out);
	screen_finish(&b.terminal);
	b = (struct bench){0};
	return 0;
}

static void start_overlay(bool reported)
{
	tear_down(NULL);
	b.now = SEC;
	b.overlay = overlay_create(&b.out, reported);
	overlay_resize(b.overlay, ROWS, COLS);
	screen_init(&b.terminal, ROWS, COLS);
}

static void start(enum pty_reader reader, const char *prompt)
{
	start_overlay(true);
	set_state((struct pty_state){
		.reader = reader, .waiting = reader == READER_KERNEL, .erase_key = 0177});
	answer(0, prompt);
	sent();
}

/* Starts at a prompt where "a" has been typed and echoed. */
static void start_proved(enum pty_reader reader, const char *prompt)
{
	start(reader, prompt);
	exchange("a", "a");
	sent();
}

/* Types a letter, and returns whether the terminal was sent anything for it. */
static bool shows_a_key(void)
{
	sent();
	type("q");
	return *sent() != '\0';
}

static void the_kernels_echo_is_predicted_byte_for_byte(void **state)
{
	start(READER_KERNEL, "$ ");
	type("lx");
	type(ERASE);
	type("日" LEFT);
	assert_string_equal(sent(), "lx\b \b日^[[D");
	answer(0, "lx\b \b\xe6");
	print("\x97\xa5^[[D");
	assert_string_equal(sent(), "");
}

static void keys_edit_the_line_and_leave_a_right_prompt_alone(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ \033[24C[~]\r\033[2C");
	type("b日d" LEFT LEFT "e\u0301");
	assert_string_equal(row(), "$ ab?|??d                  [~]");
	type(RIGHT ERASE);
	assert_string_equal(row(), "$ ab?|d                    [~]");
}

static void other_output_finds_the_screen_as_the_program_left_it(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ \033[31m");
	print("\033[0;90mside\033[4D\033[1m");
	type("n");
	assert_string_equal(row(), "$ an|");
	print("\0337");
	print("\0338\033[K!");
	assert_string_equal(row(), "$ a!|");
	assert_int_equal(grid_cell(&b.terminal.grid, ROWS - 1, 3)->pen.foreground, 90);
}

static void an_accent_that_output_overtakes_is_taken_off(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ ");
	type("\u0301");
	assert_string_equal(row(), "$ ?|");
	print("!");
	assert_string_equal(row(), "$ a!|");
}

static void nothing_is_drawn_inside_an_escape_sequence(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ ");
	print("\033[3");
	type("b");
	print("1m");
	assert_string_equal(sent(), "\033[31m\033[0mb\033[0;31m");
}

static void a_key_that_is_not_echoed_is_taken_off_soon_after_it_arrives(void **state)
{
	start_proved(READER_TEXT_EDITOR, "");
	type("j");
	wait_for(10 * SEC); /* the link is down */
	assert_string_equal(row(), "aj|");
	overlay_keys_arrived(b.overlay, 0, b.now);
	wait_for(200 * MSEC);
	assert_string_equal(row(), "a|");
	assert_false(shows_a_key());
}

static void moving_over_a_letter_is_not_its_echo(void **state)
{
	start(READER_TEXT_EDITOR, "llama\r");
	exchange("l", "l");
	assert_false(shows_a_key());
}

static void escape_ends_prediction(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ " PASTE_ON);
	exchange("\033", "\b");
	assert_false(shows_a_key());
}

static void a_kind_of_key_that_was_mispredicted_waits_for_its_echo(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ ");
	exchange(LEFT, "^[[D");
	exchange("b", "b");
	type("c" LEFT);
	assert_string_equal(row(), "$ a^[[Dbc|");
}

static void a_program_that_leaves_erased_text_is_learnt(void **state)
{
	start_proved(READER_TEXT_EDITOR, "");
	exchange("b", "b");
	exchange(ERASE, "\b");
	type(ERASE);
	assert_string_equal(row(), "|ab");
}

static void a_mask_proves_nothing(void **state)
{
	static const char *const masks[] = {"*", "x", "X", "#", "•", "●", "＊"};

	for (size_t i = 0; i < sizeof(masks) / sizeof(masks[0]); i++) {
		start(READER_LINE_EDITOR, "Password: ");
		exchange(masks[i], masks[i]);
		assert_false(shows_a_key());
	}
	start(READER_LINE_EDITOR, "Password: ");
	exchange("a" ERASE, "*\b \b");
	assert_false(shows_a_key());
}

static void a_late_echo_from_before_enter_proves_nothing_after_it(void **state)
{
	start(READER_RAW, "$ " PASTE_ON);
	exchange("s\r", "\a!");
	exchange("s", "s");
	assert_false(shows_a_key());
}

static void the_first_key_shows_only_at_the_same_prompt_of_the_same_program(void **state)
{
	static const struct {
		const char *command, *output;
		enum pty_reader reader;
		struct pty_state change;
		bool shown;
	} cases[] = {
		{"", "\r\n1$ ", READER_LINE_EDITOR, .shown = true},
		{"", PASTE_OFF "\r\n22$ " PASTE_ON, READER_RAW, .shown = true},
		{"", "\r\nPassword: ", READER_LINE_EDITOR, .shown = false},
		{"", "\r\n1$ Password: ", READER_LINE_EDITOR, .shown = false},
		{"", "\r\n", READER_LINE_EDITOR, .shown = false},
		{"", PASTE_OFF "\r\n1$ ", READER_RAW, .shown = false},
		{"", "\r\n1$ ", READER_LINE_EDITOR, .change.program = 2},
		{"", "\r\n1$ ", READER_LINE_EDITOR, .change.cautious = true},
		{"; stty -echo", "\r\n1$ ", READER_LINE_EDITOR, .shown = false},
		{"|read -es", "\r\n1$ ", READER_LINE_EDITOR, .shown = false},
		{"/script", "\r\n1$ ", READER_RAW, .shown = false},
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct pty_state next = cases[i].change;

		start_proved(cases[i].reader, "1$ " PASTE_ON);
		exchange(cases[i].command, cases[i].command);
		next.reader = cases[i].reader;
		exchange("\r", "");
		set_state(next);
		print(cases[i].output);
		if (shows_a_key() != cases[i].shown)
			fail_msg("case %zu", i);
	}
}

static void a_moment_without_echo_ends_the_trust_in_a_prompt(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ ");
	exchange("\r", "\r\n");
	set_state((struct pty_state){.reader = READER_HIDDEN});
	set_state((struct pty_state){.reader = READER_LINE_EDITOR});
	print("$ ");
	assert_false(shows_a_key());
	exchange("\r", "\r\n$ ");
	assert_false(shows_a_key());
}

static void bracketed_paste_that_is_always_on_vouches_for_nothing(void **state)
{
	start_proved(READER_RAW, "\033[?1049h\033[H\033[2J" PASTE_ON "$ ");
	exchange("\r", "\r\n$ ");
	assert_false(shows_a_key());
}

static void a_blank_row_is_trusted_only_in_a_text_editor_and_not_on_its_last_row(void **state)
{
	start_proved(READER_TEXT_EDITOR, "\033[?1049h\033[2J\033[4H");
	exchange("\r", "\r\n");
	assert_true(shows_a_key());
	answer(0, "q");
	exchange("\r", "\r\n");
	assert_false(shows_a_key());
	start_proved(READER_RAW, "\033[?1049h\033[2J\033[H");
	exchange("\r", "\r\n");
	assert_false(shows_a_key());
}

static void keys_behind_enter_wait_for_the_prompt(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ ");
	type("\rls");
	assert_string_equal(sent(), "");
	answer(2, "\r\n$ ");
	assert_string_equal(row(), "$ ls|");
}

static void an_editing_key_costs_one_round_trip(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ " PASTE_ON);
	type("\001b");
	assert_string_equal(row(), "$ a|");
	answer(1, "\b");
	assert_string_equal(row(), "$ b|a");
}

static void keys_typed_before_the_first_report_may_hold_an_enter(void **state)
{
	start_overlay(true);
	set_state((struct pty_state){.reader = READER_KERNEL, .waiting = true});
	answer(3, "$ ");
	assert_false(shows_a_key());
}

static void a_program_that_only_sends_bytes_back_gets_no_prediction(void **state)
{
	start_proved(READER_RAW, "READY");
	assert_false(shows_a_key());
	start_proved(READER_RAW, "$ " PASTE_ON);
	print("\377\r\n");
	exchange("a", "a");
	assert_false(shows_a_key());
}

static void a_raw_program_must_answer_return_with_a_prompt_on_a_new_row(void **state)
{
	static const char *const cases[][2] = {
		{"\r", "\r\n> "}, {"\r", "\r> "}, {"\r\n", "\r\n> "}};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		start(READER_RAW, "");
		exchange(cases[i][0], cases[i][1]);
		exchange("a", "a");
		assert_int_equal(shows_a_key(), i == 0);
	}
}

static void the_prompt_after_a_flood_is_known(void **state)
{
	start_proved(READER_LINE_EDITOR, "$ ");
	exchange("\r", "\r\n\033[4m");
	for (int i = 0; i < 10000; i++) {
		print("flood\r\n");
		sent();
	}
	print("$ ");
	type("b");
	assert_string_equal(sent(), "$ b");
}

static void feed(struct screen *screen, const char *text, int times)
{
	while (times-- > 0)
		screen_feed(screen, (const uint8_t *)text, strlen(text));
}

static void output_that_is_costly_to_follow_loses_the_screen(void **state)
{
	static const struct {
		const char *first, *again;
	} costly[] = {
		{"\033[41m", "\033[2J"},
		{"\033[41m", "\033[256S"},
		{"\033[?69h\033[1;500s\033[256H", "\n"},
		{"\033[4hx", "\033[512b"},
	};
	struct screen *screen = &b.terminal;

	for (size_t i = 0; i < sizeof(costly) / sizeof(*costly); i++) {
		screen_init(screen, SCREEN_ROWS_MAX, SCREEN_COLS_MAX);
		feed(screen, "\033[H", 1);
		feed(screen, costly[i].first, 1);
		feed(screen, costly[i].again, 10);
		assert_true(screen->cursor.y_known);
		feed(screen, costly[i].again, 40);
		assert_false(screen->cursor.y_known);

		/* Ordinary output earns the right to some more. */
		feed(screen, "\033[H", 1000);
		feed(screen, costly[i].again, 1);
		assert_true(screen->cursor.y_known);
		screen_finish(screen);
		*screen = (struct screen){0};
	}
}

static void a_pane_that_scrolls_lines_of_text_is_followed(void **state)
{
	screen_init(&b.terminal, 50, 200);
	feed(&b.terminal, "\033[?69h\033[1;100s\033[50H", 1);
	feed(&b.terminal, "a line of usual length\r\n", 2000);
	assert_true(b.terminal.cursor.y_known);
}

static void without_reports_only_a_slow_echo_is_predicted(void **state)
{
	for (usec delay = 10 * MSEC; delay <= 30 * MSEC; delay += 20 * MSEC) {
		start_overlay(false);
		print("$ " PASTE_ON);
		type("a");
		wait_for(delay);
		print("a");
		assert_int_equal(shows_a_key(), delay > PREDICTION_DELAY_MIN);
	}
}

#define TEST(name) cmocka_unit_test_teardown(name, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(the_kernels_echo_is_predicted_byte_for_byte),
		TEST(keys_edit_the_line_and_leave_a_right_prompt_alone),
		TEST(other_output_finds_the_screen_as_the_program_left_it),
		TEST(an_accent_that_output_overtakes_is_taken_off),
		TEST(nothing_is_drawn_inside_an_escape_sequence),
		TEST(a_key_that_is_not_echoed_is_taken_off_soon_after_it_arrives),
		TEST(moving_over_a_letter_is_not_its_echo),
		TEST(escape_ends_prediction),
		TEST(a_kind_of_key_that_was_mispredicted_waits_for_its_echo),
		TEST(a_program_that_leaves_erased_text_is_learnt),
		TEST(a_mask_proves_nothing),
		TEST(a_late_echo_from_before_enter_proves_nothing_after_it),
		TEST(the_first_key_shows_only_at_the_same_prompt_of_the_same_program),
		TEST(a_moment_without_echo_ends_the_trust_in_a_prompt),
		TEST(bracketed_paste_that_is_always_on_vouches_for_nothing),
		TEST(a_blank_row_is_trusted_only_in_a_text_editor_and_not_on_its_last_row),
		TEST(keys_behind_enter_wait_for_the_prompt),
		TEST(an_editing_key_costs_one_round_trip),
		TEST(keys_typed_before_the_first_report_may_hold_an_enter),
		TEST(a_program_that_only_sends_bytes_back_gets_no_prediction),
		TEST(a_raw_program_must_answer_return_with_a_prompt_on_a_new_row),
		TEST(the_prompt_after_a_flood_is_known),
		TEST(output_that_is_costly_to_follow_loses_the_screen),
		TEST(a_pane_that_scrolls_lines_of_text_is_followed),
		TEST(without_reports_only_a_slow_echo_is_predicted),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
