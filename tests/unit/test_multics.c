/* The examples, tables and Appendix I of Saltzer and Ossanna's paper. */
#include <stdio.h>
#include <string.h>

#include "common/xalloc.h"
#include "tests/unit/typist.h"
#include "tests/unit/unit.h"

#define RRS "\016"
#define BRS "\017"
#define HLF "\022"
#define HLR "\024"

#define ASCII "discipline=multics"
#define TTY33 "discipline=multics terminal=tty33 timing=0"
#define TTY37 "discipline=multics terminal=tty37 timing=0"
#define IBM "discipline=multics terminal=2741 timing=0"

static void an_underlined_keyword_reads_the_same_however_it_is_typed(void **state)
{
	const char *ways[] = {
		"for\b\b\b___\n",
		"___\b\b\bfor\n",
		"f\b_o\b_r\b_\n",
		"_\bf_\bo_\br\n",
		"for\r___\n",
		"___\rfor\n",
		"f\b__\bor\b_\n",
		"fo\b\b__r\b_\n",
		"  r\b\b\bfo\r___\n",
		"f_r\r_o_\n",
		"for\rfor\r___\r___   \n",
		"\t\r  _\br\b\b_\bo\r_\bf\n",
	};

	typist_begin(TTY37);
	for (size_t i = 0; i < NELEM(ways); i++)
		assert_reads(ways[i], "_\bf_\bo_\br\n");
}

static void only_the_motion_between_graphics_is_kept(void **state)
{
	typist_begin(TTY37);
	assert_reads("plain text\n", "plain text\n");
	assert_reads("  a  \b b \t \n", "  a  b\n");
	assert_reads("\b\ba\n", "a\n");
	assert_reads("a c\b\bb\n", "abc\n");
	assert_reads("   \n", "\n");
}

static void overstrikes_are_sorted_and_never_repeated(void **state)
{
	typist_begin(ASCII);
	assert_reads("c\ba\bb\ba\n", "a\bb\bc\n");
	assert_reads("a\ba\n", "a\n");
}

static void half_lines_lead_from_the_lowest_graphic_to_the_next_highest(void **state)
{
	typist_begin(TTY37);
	assert_reads("x" HLR "2" HLF " y\n", "x" HLR "2 " HLF "y\n");
	assert_reads("a" HLF HLR "b" HLF "\n", "ab\n");
	assert_reads("x" HLF "i\b" HLR HLR "2" HLF "y\n", "x" HLR "2\b" HLF HLF "i" HLR "y\n");
	assert_reads("x\0338"
		     "2\0339y\n",
		     "x" HLR "2" HLF "y\n");
	assert_string_equal(typist.paper, "x\0338"
					  "2\0339y\r\n");
}

static void a_ribbon_shift_stands_only_before_a_change_of_colour(void **state)
{
	typist_begin(TTY37);
	assert_reads(BRS "a" RRS RRS " b" BRS RRS "c" BRS " d" RRS "\n", "a " RRS "bc " BRS "d\n");
	assert_reads("e\n", "e\n");
	assert_reads(RRS "b\b" BRS "a\n", "a\b" RRS "b\n");
	assert_reads(RRS "a\b" BRS "a\n", "a\n");
}

static void bells_and_other_controls_stay_with_the_next_graphic_typed(void **state)
{
	typist_begin(ASCII);
	assert_reads("\a" RRS " a\n", " " RRS "\aa\n");
	assert_reads("a\a\a b\n", "a \ab\n");
	assert_reads(" b\002\001\b\ba\n", "\002\001ab\n");
	assert_reads("a \a\n", "a\a\n");
	assert_string_equal(typist_type_bytes("a\0\177b\n", 5, false), "ab\n");
}

static void vertical_tab_and_form_feed_read_as_new_lines(void **state)
{
	typist_begin(ASCII);
	assert_reads("a\vb\fc\n", "a\nb\nc\n");
	typist_begin(ASCII " page-length=13");
	assert_reads("a\n\n\n\n\n\n\nb\v", "a\n\n\n\n\n\n\nb\n\n\n");
	assert_reads("c\nd\f", "c\nd\n\n");
}

static void tabs_become_spaces_up_to_the_stops(void **state)
{
	typist_begin(ASCII);
	assert_reads("a\tb\tc\n", "a         b         c\n");
	typist_set("tabs=4,6");
	assert_reads("a\tb\tc\td\n", "a  b c d\n");
}

static void tabs_can_be_let_through(void **state)
{
	typist_begin(ASCII " tabs-through=on");
	assert_reads("\ta \t b\t\n", "\ta \t b\n");
	assert_reads("a\tb\b\b\bc\n", "a       c b\n");
	assert_reads("a \t#b\n", "ab\n");
}

static void a_line_is_measured_from_the_end_of_the_prompt(void **state)
{
	typist_begin(ASCII);
	assert_prints("name? ", "name? ");
	assert_reads("a\tb\n", "a   b\n");
	assert_prints("> ", "> ");
	assert_reads("a\b\b\bb\n", "b a\n");
}

static void enter_is_cr_lf_or_both_unless_the_terminal_has_a_new_line_key(void **state)
{
	typist_begin(ASCII);
	assert_reads("a\rb\r\nc\n\r\r", "a\nb\nc\n\n\n");
	assert_string_equal(typist.paper, "a\r\nb\r\nc\r\n\r\n\r\n");
	typist_set("enter=lf");
	assert_reads("a\r b\r\n", "ab\n");
}

static void erase_takes_a_print_position_or_a_whole_motion(void **state)
{
	typist_begin(ASCII);
	assert_reads("abx#c\n", "abc\n");
	assert_reads("abxy##c\n", "abc\n");
	assert_reads("ab\b_#c\n", "ac\n");
	assert_reads("a \t #b\n", "ab\n");
	assert_reads("ax   ##b\n", "ab\n");
	assert_reads("a x# b\n", "a  b\n");
	assert_reads("a x##b\n", "ab\n");
	assert_reads("###a\n", "a\n");
	assert_reads("a" HLF "#b\n", "ab\n");
	assert_reads("a" HLF "x#" HLR "b\n", "ab\n");
}

static void erase_goes_by_the_page_and_not_by_the_order_of_typing(void **state)
{
	typist_begin(ASCII);
	assert_reads("ab d\b\b#\n", "ad\n");
	assert_reads("abcd\b\b#\n", "ad\n");
}

static void kill_discards_the_line_so_far_and_cannot_be_erased(void **state)
{
	typist_begin(ASCII);
	assert_reads("wrong@right\n", "right\n");
	assert_reads("a@b@ c\n", " c\n");
	assert_reads("a@#b\n", "b\n");
	assert_reads("abcd\b\b\b@\n", "cd\n");
}

static void erase_and_kill_can_be_changed_or_turned_off(void **state)
{
	typist_begin(ASCII " erase=%25 kill=none");
	assert_reads("a@#x%\n", "a@#\n");
}

static void octal_escapes_come_after_editing(void **state)
{
	typist_begin(ASCII);
	assert_reads("\\043\\100\\134\\033\\303\\251\n", "#@\\\033é\n");
	assert_reads("\\109#1\n", "A\n");
	assert_reads("\\134101\n", "\\101\n");
	assert_reads("\\1 \\400 \\q \\\n", "\\1 \\400 \\q \\\n");
	assert_reads("\\\b_101\n", "\\\b_101\n");
}

static void table_one_spells_what_a_2741_lacks(void **state)
{
	const char *rows[][3] = {
		{"]", "¢>", ")\b="}, {"[", "¢<", "(\b="}, {"}", "¢)", ")\b-"},
		{"{", "¢(", "(\b-"}, {"~", "¢t", "t\b-"}, {"`", "¢'", " "},
	};

	for (size_t i = 0; i < NELEM(rows); i++) {
		typist_begin(IBM);
		typist_type(rows[i][1]);
		assert_reads("\n", ((char[]){rows[i][0][0], '\n', '\0'}));
		assert_prints(rows[i][0], rows[i][1]);
		typist_set("mode=edited");
		assert_prints(rows[i][0], rows[i][2]);
	}
}

static void a_2741_has_85_graphics_and_three_more_that_correspond(void **state)
{
	int same = 0;

	for (char c[] = "!"; c[0] <= '~'; c[0]++) {
		typist_begin(IBM);
		same += strcmp(typist_write(c), c) == 0 && c[0] != '\'';
	}
	assert_int_equal(same, 85);
	assert_prints("^'\\", "¬'¢134");
	assert_reads("¬'¢134\n", "^'\\\n");
}

static void models_33_and_35_shift_case_by_escapes(void **state)
{
	const char *types[] = {TTY33, TTY33 " terminal=tty35"};

	for (size_t i = 0; i < NELEM(types); i++) {
		typist_begin(types[i]);
		assert_reads("ECHP#O \\UH\\LI \\! TR \\(\\)\\=\\' \\UA\r", "echo Hi | tr {}~` A\n");
		assert_reads("B\\103\r", "bC\n");
		assert_prints("Hi, JO 2 B\nx{|}\n", "\\UH\\LI, \\UJO 2 B\r\nX\\(\\!\\)\r\n");
		typist_set("mode=edited");
		assert_prints("Hi {x}\\\n", "HI  X \\\r\n");
	}
}

static void table_two_on_a_model_37(void **state)
{
	const char *rows[][2] = {
		{"a\a", "a\a"},
		{"a\b_", "a\b_"},
		{"a\tb\tc", "a\tb\tc"},
		{"abc\nd", "abc\r\nd"},
		{RRS "a" BRS "b", "\0333a\0334b"},
		{"a\vb", "a\v\rb"},
		{"a\fb", "a\f\rb"},
		{"a" HLF "b" HLR "c", "a\0339b\0338c"},
		{"a\177b", "ab"},
	};

	for (size_t i = 0; i < NELEM(rows); i++) {
		typist_begin(TTY37);
		assert_prints(rows[i][0], rows[i][1]);
	}
}

static void vertical_motion_is_simulated_by_new_lines(void **state)
{
	typist_begin(IBM " page-length=24");
	assert_prints("a\v", "a\r\n\n\n\n\n\n\n\n\n\n");
	assert_prints("\n\n\n\n\n\n\n\nb\v", "\n\n\n\n\n\n\n\nb\r\n\n");
	assert_prints("c\f", "c\r\n\n\n\n");
	assert_int_equal(strlen(typist_write("\f")), 24);
}

static void illegal_codes_print_in_octal_unless_edited(void **state)
{
	const char text[] = "a\0\033\377\302\205" RRS HLF "\177b";

	typist_begin(ASCII);
	assert_string_equal(typist_write_bytes(text, sizeof(text) - 1),
			    "a\\000\\033\\377\\302\\205\\016\\022b");
	typist_set("mode=edited");
	assert_string_equal(typist_write_bytes(text, sizeof(text) - 1), "ab");
}

static void white_space_takes_the_shortest_way(void **state)
{
	typist_begin(TTY37);
	assert_prints("a                   b  \n", "a\t\tb\r\n");
	assert_prints("a                  b\n", "a\t\t\bb\r\n");
	assert_prints("a           b\n", "a\t  b\r\n");
	assert_prints("               12\n               34\n", "\t     12\n\b\b34\r\n");
	assert_prints("abcdefg\b\b\b\b\b\b_\n", "abcdefg\r _\r\n");
	typist_begin(ASCII);
	assert_prints("abcdefg\r _\t\n", "abcdefg\b\b\b\b\b\b_\r\n");
	typist_begin(TTY33);
	assert_prints("abc\b_\n", "ABC\r  _\r\n");
}

static void each_line_ends_black_and_on_the_line(void **state)
{
	typist_begin(TTY37);
	assert_prints("xyz" RRS HLR "2\ny", "xyz\0338\0333"
					    "2\0339\0334\r\ny");
}

static void utf8_characters_are_graphics(void **state)
{
	typist_begin(ASCII);
	assert_reads("é\b_世#😀\t|\n", "_\bé😀      |\n");
	assert_reads("caf\351\n", "caf\351\n");
	assert_prints("é世😀\t|\n", "é世😀       |\r\n");
	typist_begin(TTY33);
	assert_prints("é", "\\303\\251");
}

static void raw_mode_does_nothing(void **state)
{
	typist_begin(TTY33 " mode=raw");
	assert_reads("a#\n", "a<end>#<end>\n");
	assert_string_equal(typist.paper, "");
	assert_prints("a \177\033{\n", "a \177\033{\n");
}

static void edited_mode_leaves_input_alone(void **state)
{
	typist_begin(IBM " mode=edited");
	assert_reads("¢<x#\n", "[\n");
}

static void break_discards_the_line(void **state)
{
	typist_begin(ASCII);
	assert_reads("abc" TYPIST_BREAK "d\n", "<break>d\n");
}

static void by_default_a_backslash_quotes_nothing(void **state)
{
	typist_begin(ASCII);
	assert_reads("mail me\\@host\n", "host\n");
	assert_reads("a\\\\b\\\n", "a\\\\b\\\n");
	assert_reads("lx\bs\n", "ls\bx\n");
}

static void later_escapes_quote_erase_kill_and_themselves(void **state)
{
	typist_begin(ASCII " escapes=later");
	assert_reads("mail me\\@host\n", "mail me@host\n");
	assert_reads("x@a\\#b\\\\c\\101\\n\n", "a#b\\cA\\n\n");
	assert_reads("a\\\\@b\\ #c\n", "b\\c\n");
	assert_reads("a\\##b a\\x##b\n", "a\\b ab\n");
	assert_reads("a\\\\\n", "a\\\n");
	typist_set("erase=! kill=none");
	assert_reads("a\\!b!\\#\\@\n", "a!\\#\\@\n");
}

static void a_later_escape_hides_a_newline(void **state)
{
	typist_begin(ASCII " escapes=later prompt=>");
	assert_reads("echo a \\\r\n", "");
	assert_string_equal(typist_begin_read(), "");
	assert_reads("x@#b\\  \r\\\rc\r", "echo a bc\n");
	assert_reads("a\\\n\n", "a\n");
	assert_reads("a\\\n" TYPIST_BREAK "b\n", "<break>b\n");
	assert_reads("a\\\f", "a\\\n");
}

static void a_continued_line_that_is_too_long_is_refused_whole(void **state)
{
	char row[3001] = "";

	memset(row, 'x', sizeof(row) - 1);
	typist_begin(ASCII " escapes=later");
	for (int hidden = 0; hidden <= 1; hidden++) {
		assert_reads(row, "");
		assert_reads(hidden ? "\\\n" : "", "");
		assert_reads(row, "");
		assert_reads("\\@\\\ntail\nnext\n", "<long>next\n");
	}
}

static void a_later_escape_makes_one_capital(void **state)
{
	typist_begin(TTY33 " escapes=later");
	assert_reads("\\HELLO \\U\\LU \\\\A\\(\r", "Hello ULu \\a{\n");
	assert_prints("Hello UL\n", "\\HELLO \\U\\L\r\n");
	typist_set("width=10");
	assert_prints("abcdefghiJ\n", "ABCDEFGHI\r\n\\J\r\n");
}

static void with_replace_a_line_is_what_a_display_shows(void **state)
{
	typist_begin(ASCII " overstrike=replace");
	assert_reads("lx\bs\n", "ls\n");
	assert_reads("lsx\b \b\n", "ls\n");
	assert_reads("ab\b\b\n", "ab\n");
	assert_reads("a@\bb#\bc\n", "abc\n");
	assert_reads("ab\b\b\tc\n", "          c\n");
	assert_reads("caf\xc3\xa8\b\xc3\xa9\n", "caf\xc3\xa9\n");
}

#define DEL "\177"

static void del_erases_on_a_display(void **state)
{
	typist_begin(ASCII " terminal=display");
	assert_reads("lx" DEL "s\r", "ls\n");
	assert_reads("lsx" DEL "\r", "ls\n");
	assert_reads("a" DEL DEL DEL "b\r", "b\n");
	assert_reads("a@" DEL "\t" DEL "\xc3\xa9" DEL "\\" DEL "b\r", "ab\n");
	assert_reads("abc\b" DEL "\r", "a c\n");
	assert_reads("ab\b\bX" DEL "\r", " b\n");
	assert_reads("a\\\rb" DEL DEL "c\r", "ac\n");
	assert_echoes("a" DEL DEL "\r", "a\b \b\r\n");

	typist_set("prompt=>");
	typist_begin_read();
	assert_echoes("a\b" DEL "\r", "a\b\r\n");
	typist_begin(ASCII " terminal=display width=10");
	typist_type("0123456789a" DEL);
	assert_echoes(DEL, "\r\n012345678");
	assert_reads("\r", "012345678\n");
	typist_set("printer=off");
	assert_echoes("pax" DEL, "");
	assert_reads("ss\r", "pass\n");

	typist_begin(ASCII);
	assert_reads("lx" DEL "s\r", "lxs\n");
	typist_begin(TTY37 " overstrike=replace");
	assert_reads("lx" DEL "s\n", "lxs\n");
}

static void the_display_type_has_both_unless_told_otherwise(void **state)
{
	typist_begin(ASCII " terminal=display");
	assert_reads("lx\bs me\\@host\r", "ls me@host\n");
	typist_begin(ASCII " escapes=1970 terminal=display");
	assert_reads("me\\@lx\bs\r", "ls\n");
	assert_true(typist_load("terminals = ({ name = \"display\"; width = 80; });"));
	typist_begin(ASCII " terminal=display");
	assert_reads("me\\@lx\bs\r", "ls\bx\n");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_underlined_keyword_reads_the_same_however_it_is_typed),
		cmocka_unit_test(only_the_motion_between_graphics_is_kept),
		cmocka_unit_test(overstrikes_are_sorted_and_never_repeated),
		cmocka_unit_test(half_lines_lead_from_the_lowest_graphic_to_the_next_highest),
		cmocka_unit_test(a_ribbon_shift_stands_only_before_a_change_of_colour),
		cmocka_unit_test(bells_and_other_controls_stay_with_the_next_graphic_typed),
		cmocka_unit_test(vertical_tab_and_form_feed_read_as_new_lines),
		cmocka_unit_test(tabs_become_spaces_up_to_the_stops),
		cmocka_unit_test(tabs_can_be_let_through),
		cmocka_unit_test(a_line_is_measured_from_the_end_of_the_prompt),
		cmocka_unit_test(enter_is_cr_lf_or_both_unless_the_terminal_has_a_new_line_key),
		cmocka_unit_test(erase_takes_a_print_position_or_a_whole_motion),
		cmocka_unit_test(erase_goes_by_the_page_and_not_by_the_order_of_typing),
		cmocka_unit_test(kill_discards_the_line_so_far_and_cannot_be_erased),
		cmocka_unit_test(erase_and_kill_can_be_changed_or_turned_off),
		cmocka_unit_test(octal_escapes_come_after_editing),
		cmocka_unit_test(table_one_spells_what_a_2741_lacks),
		cmocka_unit_test(a_2741_has_85_graphics_and_three_more_that_correspond),
		cmocka_unit_test(models_33_and_35_shift_case_by_escapes),
		cmocka_unit_test(table_two_on_a_model_37),
		cmocka_unit_test(vertical_motion_is_simulated_by_new_lines),
		cmocka_unit_test(illegal_codes_print_in_octal_unless_edited),
		cmocka_unit_test(white_space_takes_the_shortest_way),
		cmocka_unit_test(each_line_ends_black_and_on_the_line),
		cmocka_unit_test(utf8_characters_are_graphics),
		cmocka_unit_test(raw_mode_does_nothing),
		cmocka_unit_test(edited_mode_leaves_input_alone),
		cmocka_unit_test(break_discards_the_line),
		cmocka_unit_test(by_default_a_backslash_quotes_nothing),
		cmocka_unit_test(later_escapes_quote_erase_kill_and_themselves),
		cmocka_unit_test(a_later_escape_hides_a_newline),
		cmocka_unit_test(a_continued_line_that_is_too_long_is_refused_whole),
		cmocka_unit_test(a_later_escape_makes_one_capital),
		cmocka_unit_test(with_replace_a_line_is_what_a_display_shows),
		cmocka_unit_test(del_erases_on_a_display),
		cmocka_unit_test(the_display_type_has_both_unless_told_otherwise),
	};

	return cmocka_run_group_tests(tests, typist_setup, typist_teardown);
}
