#include <stdlib.h>

#include "chiod/config.h"
#include "common/conf/scan.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

static void the_first_matching_entry_applies(void **state)
{
	struct line_config lines[] = {{.match = "lab/tty0"}, {.match = "lab/tty?"}, {.match = "*"}};
	struct chiod_config config = {.lines = lines, .line_count = NELEM(lines)};

	assert_ptr_equal(chiod_config_line(&config, "lab/tty0"), &lines[0]);
	assert_ptr_equal(chiod_config_line(&config, "lab/tty1"), &lines[1]);
	assert_ptr_equal(chiod_config_line(&config, "annex/tty0"), &lines[2]);
}

static void a_line_with_no_entry_is_for_any_socket_program(void **state)
{
	const struct line_config *line = chiod_config_line(&(struct chiod_config){0}, "lab/tty0");

	assert_null(line->command);
	assert_null(line->pty);
	assert_false(line->owners.given);
}

static void a_pattern_takes_the_halves_of_the_name(void **state)
{
	char *path = path_pattern_expand("/100%%p/%c/%p.%p", "lab/tty0");

	assert_string_equal(path, "/100%p/lab/tty0.tty0");
	free(path);
}

/* libconfig 1.8 would take \a, \b and \v for control characters, and 1.5 would not. */
static void libconfig_is_given_only_the_escapes_that_all_its_versions_have(void **state)
{
	char *clean = scan_text("test", "command = \"\\a\\b\\v\\xg \\\\b\\n\\r\\t\\f\\x1b\\\"\";");

	assert_string_equal(clean, "command=\"\\\\a\\\\b\\\\v\\\\xg \\\\b\\n\\r\\t\\f\\x1b\\\"\";");
	free(clean);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_first_matching_entry_applies),
		cmocka_unit_test(a_line_with_no_entry_is_for_any_socket_program),
		cmocka_unit_test(a_pattern_takes_the_halves_of_the_name),
		cmocka_unit_test(libconfig_is_given_only_the_escapes_that_all_its_versions_have),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
