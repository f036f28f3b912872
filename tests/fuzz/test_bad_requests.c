/* Checks that a concentrator's requests get only what `allow` lists, and cost bounded memory. */
#include <sys/param.h>

#include "chiod/line/registry.h"
#include "common/stream/stream.h"
#include "common/xalloc.h"
#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_lookup.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/misbehave.h"

#define CONFIG                                                                                    \
	"links = ({ listen = \"h:1\"; key_dir = \".\"; });"                                       \
	"allow = ({ concentrator = \"other\"; run = true; connect = [\"*:*\"]; },"                \
	"  { concentrator = \"bad\"; connect = [\"db:5432\", \"[::1]:*\"]; listen = [\"*:80\"]; " \
	"});"

static struct link *bad;

static void greet(unsigned features)
{
	peer_start(bad);
	peer_say(bad, "hello 1 %u bad\nport 1 tty\nlisted", features);
	fake_loop_settle();
}

static int setup(void **state)
{
	fuzz_log_begin();
	fuzz_file("bad.key", "", 0);
	fake_daemon_start(CONFIG);
	bad = fake_link_admit("bad");
	greet(FEATURE_REQUESTS);
	return 0;
}

static int teardown(void **state)
{
	fake_daemon_stop();
	fuzz_log_end();
	assert_int_equal(queue_pool_used(), 0);
	return 0;
}

/* Returns whether the message made chiod look up an address. */
static bool reaches_network(const char *verb, unsigned number, const char *address)
{
	fake_lookup_last[0] = '\0';
	peer_say(bad, "%s %u %s", verb, number, address);
	fake_loop_settle();
	return fake_lookup_last[0] != '\0';
}

static void only_listed_addresses_are_reached(void **state)
{
	static const char *const denied[] = {
		"db:22", "db.evil:5432", "d:5432", "*:5432",  "db:*",      "*:*",
		"db",    "db:5432:22",   ":5432",  "[::2]:1", "[db]:5432", "web:80",
	};
	unsigned channel = STREAM_FIRST_CHANNEL;

	for (size_t i = 0; i < NELEM(denied); i++)
		assert_false(reaches_network("connect", channel++, denied[i]));
	assert_has(peer_view(bad)->said, "close 3584 chiod.conf doesn't allow");
	assert_false(reaches_network("listen", 1, "db:5432"));
	assert_has(peer_view(bad)->said, "denied 1 ");

	assert_true(reaches_network("connect", channel++, "DB:5432"));
	assert_true(reaches_network("connect", channel, "[::1]:22"));
	assert_true(reaches_network("listen", 2, "localhost:80"));
}

static void requests_need_the_feature_bit(void **state)
{
	greet(0);
	assert_false(reaches_network("connect", STREAM_FIRST_CHANNEL, "db:5432"));
}

static void a_denied_command_is_not_run(void **state)
{
	struct line *line = registry_find("bad/tty");

	peer_say(bad, "args false%%00\nrun 1 port=1\nargs false%%00\nrun 2 io=3584 err=3585");
	peer_mark(bad, 1, CTL_CALL, 1);
	fake_loop_settle();
	assert_has(peer_view(bad)->said, "denied 1 ");
	assert_has(peer_view(bad)->said, "denied 2 ");
	assert_has(peer_view(bad)->said, "close 3584\nclose 3585\n");
	assert_string_equal(line->program->ops->state(line->program).owner, "none");
}

static void a_channel_is_never_both_a_port_and_a_stream(void **state)
{
	peer_say(bad, "port 3584 early");
	assert_false(reaches_network("connect", 1, "db:5432"));
	assert_false(reaches_network("connect", STREAM_FIRST_CHANNEL + STREAMS_MAX, "db:5432"));
	assert_true(reaches_network("connect", 3584, "db:5432"));
	assert_false(reaches_network("connect", 3584, "db:5432"));
	assert_null(registry_find("bad/early")->channel);
	peer_say(bad, "port 3584 late");
	assert_null(registry_find("bad/late"));
}

static void ask_for_everything(unsigned i)
{
	static const uint8_t data[4096];
	unsigned channel = STREAM_FIRST_CHANNEL + i % 8;

	peer_say(bad, "args %0400u", i);
	peer_say(bad, "listen %u localhost:80\nconnect %u db:5432", i + 1, channel);
	peer_data(bad, channel, data, MIN(sizeof(data), peer_credit(bad, channel)));
	fake_loop_settle();
}

static void endless_requests_and_data_meet_limits(void **state)
{
	flood(ask_for_everything, 1000);
	assert_has(peer_view(bad)->said, "too many requests");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		on_profile(only_listed_addresses_are_reached, adaptive),
		on_profile(requests_need_the_feature_bit, adaptive),
		on_profile(a_denied_command_is_not_run, adaptive),
		on_profile(a_channel_is_never_both_a_port_and_a_stream, adaptive),
		on_profile(endless_requests_and_data_meet_limits, adaptive),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
