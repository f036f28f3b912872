#include <string.h>

#include "common/link/tcp/address.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

static void host_and_port_are_taken_apart(void **state)
{
	static const char *const cases[][3] = {
		{"localhost:1974", "localhost", "1974"},
		{"127.0.0.1:65535", "127.0.0.1", "65535"},
		{"[::1]:1", "::1", "1"},
		{"[fe80::1%eth0]:01974", "fe80::1%eth0", "1974"},
	};
	struct address address;
	const char *why;

	for (size_t i = 0; i < NELEM(cases); i++) {
		assert_true(address_parse(cases[i][0], &address, &why));
		assert_string_equal(address.host, cases[i][1]);
		assert_string_equal(address.port, cases[i][2]);
	}
}

static void each_mistake_is_named(void **state)
{
	static const char *const cases[][2] = {
		{"", "port is missing"},      {"host", "port is missing"},
		{"[::1]", "port is missing"}, {":1974", "host is missing"},
		{"host:", "1 to 65535"},      {"host:0", "1 to 65535"},
		{"host:65536", "1 to 65535"}, {"host:+80", "1 to 65535"},
		{"host:ssh", "1 to 65535"},   {"::1:1974", "needs brackets"},
		{"[::1:1974", "closing"},     {"[host]:1974", "not an IPv6"},
		{"[::1%]:1", "not an IPv6"},  {"127.1:1974", "four numbers"},
		{"a b:1974", "only letters"}, {"tcp://host:1974", "URL"},
	};
	const char *why;

	for (size_t i = 0; i < NELEM(cases); i++) {
		assert_false(address_valid(cases[i][0], &why));
		if (strstr(why, cases[i][1]) == NULL)
			fail_msg("%s: %s", cases[i][0], why);
	}
}

static void a_long_name_is_refused_and_not_cut(void **state)
{
	char text[ADDRESS_HOST_SIZE + 3] = {[ADDRESS_HOST_SIZE] = ':', '1'};
	const char *why;

	memset(text, 'a', ADDRESS_HOST_SIZE);
	assert_false(address_valid(text, &why));
	assert_true(address_valid(text + 1, &why));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(host_and_port_are_taken_apart),
		cmocka_unit_test(each_mistake_is_named),
		cmocka_unit_test(a_long_name_is_refused_and_not_cut),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
