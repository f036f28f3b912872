/* The multiplexer's bytes, in octal as docs/protocol.md has them. */
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/prng.h"
#include "common/mux/mux.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

#define PORTS 3

static struct {
	struct mux *mux;
	struct channel *channels[PORTS + 1];
	struct queue queues[PORTS + 1];
	size_t received;
	unsigned faults;
	char fault[80], message[MUX_MESSAGE_MAX];
} end;

static void on_wake(void *arg)
{
}

static void on_message(void *arg, int count, char **words)
{
	snprintf(end.message, sizeof(end.message), "%d %s", count, words[0]);
}

static void on_fault(void *arg, const char *why, bool fatal)
{
	end.faults++;
	snprintf(end.fault, sizeof(end.fault), "%s", why);
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	end.received += len;
}

static int finish(void **state)
{
	mux_destroy(end.mux);
	for (unsigned i = 1; i <= PORTS; i++)
		queue_clear(&end.queues[i]);
	memset(&end, 0, sizeof(end));
	return 0;
}

static void start(bool host, bool classic)
{
	static const struct mux_user user = {on_wake, on_message, on_fault};
	static const struct channel_user port = {.data = on_data};

	finish(NULL);
	end.mux = mux_create(&(struct mux_config){host, classic, 600}, &user, NULL);
	for (unsigned i = 1; i <= PORTS; i++)
		end.channels[i] = mux_attach(end.mux, i, &port, NULL, &end.queues[i]);
}

static void put(unsigned channel, const char *text)
{
	queue_put(&end.queues[channel], text, strlen(text));
	channel_release(end.channels[channel]);
}

static void assert_sends(const char *wanted)
{
	uint8_t buf[128];
	size_t len = strlen(wanted);

	assert_int_equal(mux_fill(end.mux, buf, len), len);
	assert_memory_equal(buf, wanted, len);
}

static void deliver(const char *stream)
{
	mux_deliver(end.mux, (const uint8_t *)stream, strlen(stream));
}

static size_t round_trip(uint32_t value)
{
	struct number_reader reader = {0};
	uint8_t buf[NUMBER_SIZE_MAX];
	size_t len = control_put_number(buf, value) - buf;

	for (size_t i = 0; i < len; i++) {
		assert_true(buf[i] >= CONTROL_LIMIT);
		assert_int_equal(control_read_number(&reader, buf[i]), i == len - 1);
	}
	assert_int_equal(reader.value, value);
	return len;
}

static void numbers_come_back_and_small_ones_are_short(void **state)
{
	uint64_t prng = 1;
	uint8_t buf[NUMBER_SIZE_MAX];

	for (uint32_t value = 0; value < 85884; value++)
		assert_int_equal(round_trip(value), 1 + (value >= 204) + (value >= 4284));
	for (int i = 0; i < 10000; i++)
		round_trip((uint32_t)prng_next(&prng) >> i % 16);
	assert_int_equal(round_trip(UINT32_MAX), NUMBER_SIZE_MAX);
	control_put_number(buf, 1974);
	assert_memory_equal(buf, "\366\170", 2);
}

static void a_number_beyond_32_bits_is_refused(void **state)
{
	struct number_reader reader = {0};
	int result = 0;

	for (int i = 0; i < NUMBER_SIZE_MAX && result == 0; i++)
		result = control_read_number(&reader, 0354);
	assert_int_equal(result, -1);
}

static void classic_output_is_the_papers(void **state)
{
	start(true, true);
	put(1, "Hi\013");
	assert_sends("\011T\003!Hi\001\053\004\005\005");
}

static void adaptive_output_goes_in_runs(void **state)
{
	uint8_t buf[64];

	start(true, false);
	put(2, "ok\r\n");
	assert_int_equal(mux_fill(end.mux, buf, sizeof(buf)), 9);
	assert_memory_equal(buf, "\003\"\002$ok\r\n\004", 9);
	assert_int_equal(mux_fill(end.mux, buf, sizeof(buf)), 0);
}

static void single_keys_go_in_pairs_and_more_in_bursts(void **state)
{
	start(false, true);
	put(1, "a");
	put(2, "b");
	put(3, "cde");
	assert_sends("\007!a\"b\006#cde\007\007");
}

static void a_mark_with_keys_after_it_joins_their_burst(void **state)
{
	start(false, true);
	queue_put_mark(&end.queues[1], CTL_TAG, 0);
	put(1, "abc");
	assert_sends("\006!\012abc\007");
}

static void nonsense_is_named_and_ends_an_adaptive_stream(void **state)
{
	static const char *const cases[][2] = {
		{"x", "a character that belongs to no channel"},
		{"\035", "an unknown control character"},
		{"\006!", "an unknown control character"},
		{"\003\004", "a control character in place of a number"},
		{"\003!\003!", "INC for a channel that is active"},
		{"\003\377\377!", "a channel number out of range"},
		{"\003\377\377\377\377\377\377\377", "a number that is too large"},
		{"\003!\001a", "SHIFT1 before a character that needs none"},
		{"\011T", "RST on an adaptive link"},
	};

	for (size_t i = 0; i < NELEM(cases); i++) {
		start(false, false);
		deliver(cases[i][0]);
		deliver("\003\"more");
		assert_string_equal(end.fault, cases[i][1]);
		assert_int_equal(end.faults, 1);
		assert_int_equal(end.received, 0);
	}
}

static void a_peer_gets_no_more_than_its_credit(void **state)
{
	for (int classic = 0; classic < 2; classic++) {
		start(true, classic);
		deliver("\006!");
		for (int i = 0; i < 5000; i++)
			deliver("x");
		assert_int_equal(end.received, CREDIT_INITIAL);
		assert_string_equal(end.fault,
				    "a port received more data than it had given credit for");
		/* A classic end asks again, in case its RESYNC was lost. */
		assert_in_range(end.faults, 1 + classic, 1 + 4 * classic);
	}
}

static void unknown_signals_and_overlong_messages_are_ignored(void **state)
{
	start(true, false);
	deliver("\034!~ \006 ");
	for (int i = 0; i < MUX_MESSAGE_MAX; i++)
		deliver("x");
	deliver("\001*");
	assert_string_equal(end.message, "");
	deliver("two  words\001*");
	assert_string_equal(end.message, "2 two");
	assert_int_equal(end.faults, 0);
}

/* The credit that the last CRD for channel 1 gave, or the old figure if there was none. */
static uint32_t read_limit(uint32_t limit)
{
	uint8_t buf[256], *end_of_stream = buf + mux_fill(end.mux, buf, sizeof(buf));

	for (uint8_t *p = buf; p < end_of_stream; p++) {
		struct number_reader reader = {0};

		if (*p != CTL_CRD)
			continue;
		for (p += 2; control_read_number(&reader, *p) == 0;)
			p++;
		limit = (uint32_t)reader.value;
	}
	return limit;
}

#define BUFFER 65536

/* A peer that sends all that its credit allows, to an owner with room for BUFFER bytes. */
static struct flood {
	uint32_t limit;
	ssize_t held;
	int trips;
} flood;

static void start_flood(void)
{
	uint8_t burst[16];

	flood = (struct flood){0};
	start(true, false);
	channel_offer(end.channels[1], BUFFER);
	mux_deliver(end.mux, burst, (size_t)(control_put(burst, CTL_BST, (uint32_t[]){1}) - burst));
}

static uint32_t flood_credit(void)
{
	flood.limit = read_limit(flood.limit);
	return flood.limit - (uint32_t)end.received;
}

/* Runs round trips, in each of which the owner disposes of at most `drain` bytes. */
static void run_flood(int trips, ssize_t drain)
{
	static uint8_t run[16 + CREDIT_MAX];

	while (trips-- > 0) {
		uint32_t len = flood_credit();

		mux_set_time(end.mux, ++flood.trips * SEC, SEC);
		if (len > 0)
			mux_deliver(end.mux, run,
				    (size_t)(control_put(run, CTL_RUN, &len) - run) + len);
		flood.held = MAX(flood.held + len - drain, 0);
		channel_offer(end.channels[1], BUFFER - flood.held);
	}
	assert_int_equal(end.faults, 0);
}

static void credit_grows_only_for_an_owner_that_keeps_up(void **state)
{
	start_flood();
	run_flood(4, CREDIT_MAX);
	assert_int_equal(flood_credit(), CREDIT_MAX);

	start_flood();
	run_flood(4, 0);
	assert_int_equal(flood_credit(), 0);
}

static void a_loan_is_renewed_as_it_drains_and_stays_in_proportion(void **state)
{
	const ssize_t drain = 100000;

	start_flood();
	run_flood(4, drain);
	for (int trip = 0; trip < 20; trip++) {
		run_flood(1, drain);
		assert_true(flood.held > BUFFER);
		assert_in_range(flood_credit(), 1, 2 * drain);
		assert_in_range(flood.held + flood_credit(), 3 * drain, BUFFER + 3 * drain);
	}
}

static void a_loan_is_not_renewed_once_the_owner_has_slowed(void **state)
{
	start_flood();
	run_flood(4, CREDIT_MAX);
	run_flood(2, 10000);
	while (flood.held > BUFFER) {
		assert_int_equal(flood_credit(), 0);
		run_flood(1, 10000);
	}
	run_flood(10, 10000);
	assert_in_range(flood.held + flood_credit(), 1, BUFFER);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(credit_grows_only_for_an_owner_that_keeps_up),
		cmocka_unit_test(a_loan_is_renewed_as_it_drains_and_stays_in_proportion),
		cmocka_unit_test(a_loan_is_not_renewed_once_the_owner_has_slowed),
		cmocka_unit_test(numbers_come_back_and_small_ones_are_short),
		cmocka_unit_test(a_number_beyond_32_bits_is_refused),
		cmocka_unit_test(classic_output_is_the_papers),
		cmocka_unit_test(adaptive_output_goes_in_runs),
		cmocka_unit_test(single_keys_go_in_pairs_and_more_in_bursts),
		cmocka_unit_test(a_mark_with_keys_after_it_joins_their_burst),
		cmocka_unit_test(nonsense_is_named_and_ends_an_adaptive_stream),
		cmocka_unit_test(a_peer_gets_no_more_than_its_credit),
		cmocka_unit_test(unknown_signals_and_overlong_messages_are_ignored),
	};

	return cmocka_run_group_tests(tests, NULL, finish);
}
