/* Checks that a concentrator's requests get only what `allow` lists, and cost bounded memory. */
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "chiod/line/registry.h"
#include "common/stream/stream.h"
#include "common/xalloc.h"
#include "tests/fuzz/fake_daemon.h"
#include "tests/fuzz/fake_lookup.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/misbehave.h"

#define CONFIG                                                                                    \
	"links = ({ listen = \"h:1\"; key_dir = \".\"; }, { device = \"d\"; });"                  \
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
	assert_has(peer_view(bad)->said, "512 requests are in progress");
}

/* Looking a name up takes a fork, and the control channel has no credit to slow these down. */
static void a_listener_that_is_cancelled_at_once_costs_no_lookup(void **state)
{
	fake_lookup_last[0] = '\0';
	peer_say(bad, "listen 1 far.example:80\ncancel 1");
	fake_loop_settle();
	assert_has(peer_view(bad)->said, "exit 1 0\n");
	assert_string_equal(fake_lookup_last, "");
}

static struct link *arrive_without_a_key(const char *name)
{
	struct link *serial = fake_link_configured();

	peer_start(serial);
	peer_say(serial, "hello 1 %u %s\nport 1 p first=0 count=1000\nlisted", FEATURE_REQUESTS,
		 name);
	fake_loop_settle();
	return serial;
}

/* No call begins, so each command stays in chiod's memory and is never started. */
static void command_for_a_port(unsigned i)
{
	peer_say(fake_link_configured(), "args %0400u%%00\nrun %u port=%u", i, i + 1, i + 1);
}

static void commands_that_wait_for_a_call_meet_a_limit(void **state)
{
	struct link *serial = arrive_without_a_key("other");

	flood(command_for_a_port, 400);
	assert_has(peer_view(serial)->said, "error 800 128 ports have a command");
	peer_say(serial, "run 900 port=1\ndrop 2\nrun 901 port=900");
	fake_loop_settle();
	assert_has(peer_view(serial)->said, "ok 900\nok 901\n");
}

static void one_without_a_key_loses_an_allowed_name_that_is_given_one(void **state)
{
	arrive_without_a_key("other");
	fake_daemon_reload();
	assert_non_null(registry_find("other/p0")->channel);

	char *key = xstrdup(fuzz_file("other.key", "", 0));

	fake_daemon_reload();
	assert_null(registry_find("other/p0")->channel);
	assert_has(peer_view(arrive_without_a_key("other"))->said, "refuse that name has a key");
	unlink(key);
	free(key);
}

static void one_without_a_key_keeps_a_name_that_is_allowed_nothing(void **state)
{
	arrive_without_a_key("plain");
	fuzz_file("plain.key", "", 0);
	fake_daemon_reload();
	assert_non_null(registry_find("plain/p0")->channel);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		on_profile(only_listed_addresses_are_reached, adaptive),
		on_profile(requests_need_the_feature_bit, adaptive),
		on_profile(a_denied_command_is_not_run, adaptive),
		on_profile(a_channel_is_never_both_a_port_and_a_stream, adaptive),
		on_profile(endless_requests_and_data_meet_limits, adaptive),
		on_profile(a_listener_that_is_cancelled_at_once_costs_no_lookup, adaptive),
		on_profile(commands_that_wait_for_a_call_meet_a_limit, adaptive),
		on_profile(one_without_a_key_loses_an_allowed_name_that_is_given_one, adaptive),
		on_profile(one_without_a_key_keeps_a_name_that_is_allowed_nothing, adaptive),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
