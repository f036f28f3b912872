#include <locale.h>
#include <string.h>

#include "common/echo/cursor.h"
#include "tests/unit/unit.h"

#define WIDTH 20
#define ROOM_AT(column) (WIDTH - 1 - (column))
#define BULK 3000

static void follow(struct cursor *c, const char *text)
{
	cursor_follow(c, WIDTH, (const uint8_t *)text, strlen(text));
}

static void the_room_is_the_blank_end_of_the_row_however_output_is_cut(void **state)
{
	static const struct {
		const char *output;
		unsigned room;
	} cases[] = {
		{"", ROOM_AT(0)},
		{"last row\r\n$ ", ROOM_AT(2)},
		{"a\tb", ROOM_AT(9)},
		{"é日", ROOM_AT(3)},
		{"e\u0301", ROOM_AT(1)},
		{"\xe6\x97", 0},
		{"abc\b", 0},
		{"abc\b \b", ROOM_AT(2)},
		{"abc\b\033[K", ROOM_AT(2)},
		{"abc\b\033[1K", 0},
		{"abc\r", 0},
		{"abc\r\033[3C", ROOM_AT(3)},
		{"abc\033[2D\033[2P", ROOM_AT(1)},
		{"abc\033[D\033[@x", 0},
		{"abc\033[8G", ROOM_AT(7)},
		{"\033[1;32m$\033[0m ", ROOM_AT(2)},
		{"\033]0;a title\a$ ", ROOM_AT(2)},
		{"\033]0;a title\033\\$ ", ROOM_AT(2)},
		{"\033]never closed\r\n$ ", ROOM_AT(2)},
		{"$ \033[", 0},
		{"\033(B$ ", ROOM_AT(2)},
		{"$ \033[A", 0},
		{"\033[5;7H", 0},
		{"\033[5;7H\033[K", ROOM_AT(6)},
		{"\033[99999999999C", 0},
		{"123456789012345678", 1},
		{"1234567890123456789", 0},
		{"12345678901234567890ab", ROOM_AT(2)},
		{"1234567890123456789日", ROOM_AT(2)},
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct cursor whole = {0}, cut = {0};

		follow(&whole, cases[i].output);
		for (const char *p = cases[i].output; *p != '\0'; p++)
			follow(&cut, (char[]){*p, '\0'});
		if (cursor_room(&whole, WIDTH) != cases[i].room ||
		    cursor_room(&cut, WIDTH) != cases[i].room)
			fail_msg("case %zu has room for %u, or in pieces %u", i,
				 cursor_room(&whole, WIDTH), cursor_room(&cut, WIDTH));
	}
}

static void addressing_is_roaming_until_a_clear_or_another_program(void **state)
{
	struct cursor c = {0};

	follow(&c, "\033[3;3Htext\r\n");
	assert_true(cursor_full_screen(&c));
	follow(&c, "\033[H\033[J");
	assert_false(cursor_full_screen(&c));
	follow(&c, "\033[3;3H");
	cursor_new_program(&c);
	assert_false(cursor_full_screen(&c));
}

static void the_alternate_screen_is_roaming_until_it_is_left(void **state)
{
	struct cursor c = {0};

	follow(&c, "\033[?1049h\033[H\033[J");
	cursor_new_program(&c);
	assert_true(cursor_full_screen(&c));
	follow(&c, "\033[?1049l");
	assert_false(cursor_full_screen(&c));
}

static struct cursor after_bulk(const char *first, const char *last)
{
	char text[BULK + 1] = "";
	struct cursor c = {0};

	memset(text, '#', BULK);
	memcpy(text + 1, first, strlen(first) + 1);
	text[1 + strlen(first)] = '#';
	memcpy(text + BULK - strlen(last), last, strlen(last) + 1);
	follow(&c, text);
	return c;
}

static void bulk_output_loses_no_prompt_and_no_escape_and_invents_no_room(void **state)
{
	struct cursor c = after_bulk("", "\r\n$ ");

	assert_int_equal(cursor_room(&c, WIDTH), ROOM_AT(2));
	c = after_bulk("\033[?1049h", "\r\n");
	assert_true(cursor_full_screen(&c));
	c = after_bulk("", "\033[K");
	assert_int_equal(cursor_room(&c, WIDTH), 0);
	follow(&c, "\r");
	assert_int_equal(cursor_room(&c, WIDTH), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_room_is_the_blank_end_of_the_row_however_output_is_cut),
		cmocka_unit_test(addressing_is_roaming_until_a_clear_or_another_program),
		cmocka_unit_test(the_alternate_screen_is_roaming_until_it_is_left),
		cmocka_unit_test(bulk_output_loses_no_prompt_and_no_escape_and_invents_no_room),
	};

	setlocale(LC_CTYPE, "C.UTF-8");
	return cmocka_run_group_tests(tests, NULL, NULL);
}
