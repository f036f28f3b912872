#include <string.h>

#include "common/efcl/prng.h"
#include "contrib/linesim/wire.h"
#include "tests/unit/unit.h"

#define COUNT 1000000

static const uint8_t zeros[COUNT];
static uint8_t got[2 * COUNT];

static void bytes_arrive_at_the_speed_and_after_the_delay(void **state)
{
	struct wire *wire = wire_create(&(struct wire_config){.rate = 100, .delay = SEC}, 1, 0);

	assert_int_equal(wire_deadline(wire), NEVER);
	wire_send(wire, zeros, 50, 0);
	wire_send(wire, zeros, 50, 0);
	assert_in_range(wire_deadline(wire), 1010 * MSEC, 1011 * MSEC);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 1010 * MSEC - 1), 0);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 1010 * MSEC), 1);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 2 * SEC - 1), 98);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 2 * SEC), 1);
	wire_destroy(wire);
}

static void a_full_queue_takes_only_what_has_left_it(void **state)
{
	struct wire *wire = wire_create(&(struct wire_config){.rate = 100, .queue = 16}, 1, 0);

	assert_int_equal(wire_send(wire, zeros, 50, 0), 16);
	assert_int_equal(wire_send(wire, zeros, 50, 0), 0);
	assert_int_equal(wire_send(wire, zeros, 50, 55 * MSEC), 5);
	wire_destroy(wire);
}

static void an_outage_loses_what_would_arrive_in_it(void **state)
{
	struct wire_config config = {.rate = 100, .outage_period = SEC, .outage_len = 250 * MSEC};
	struct wire *wire = wire_create(&config, 1, 0);

	wire_send(wire, zeros, 400, 0);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 2 * SEC), 150);
	wire_set_outage(wire, true);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 3 * SEC), 0);
	wire_set_outage(wire, false);
	assert_int_equal(wire_receive(wire, got, sizeof(got), 4 * SEC), 75);
	wire_destroy(wire);
}

static size_t pass_zeros(struct wire_config config, uint8_t *out, size_t piece)
{
	struct wire *wire = wire_create(&config, 7, 0);
	size_t len = 0;

	for (size_t sent = 0; sent < COUNT; sent += piece) {
		wire_send(wire, zeros, piece, 0);
		len += wire_receive(wire, out + len, sizeof(got) - len, 0);
	}
	wire_destroy(wire);
	return len;
}

static size_t bits_set(size_t len)
{
	size_t count = 0;

	for (size_t i = 0; i < len; i++)
		count += (size_t)__builtin_popcount(got[i]);
	return count;
}

static void damage_comes_as_often_as_asked(void **state)
{
	struct wire_config bursts = {.bursts = 1e-3, .burst_len = 10};

	assert_in_range(bits_set(pass_zeros((struct wire_config){.bit_errors = 1e-3}, got, COUNT)),
			7600, 8400);
	assert_in_range(bits_set(pass_zeros(bursts, got, COUNT)), 35000, 45000);
	assert_in_range(pass_zeros((struct wire_config){.drops = 0.01}, got, COUNT), 989500,
			990500);
	assert_in_range(pass_zeros((struct wire_config){.inserts = 0.01}, got, COUNT), 1009500,
			1010500);
}

static void damage_does_not_depend_on_how_bytes_are_cut(void **state)
{
	static uint8_t again[sizeof(got)];
	struct wire_config config = {
		.bit_errors = 1e-4, .bursts = 1e-4, .burst_len = 9, .drops = 1e-3, .inserts = 1e-3};
	size_t len = pass_zeros(config, got, COUNT);

	assert_int_equal(pass_zeros(config, again, 25), len);
	assert_int_equal(memcmp(got, again, len), 0);
}

static size_t cross(struct wire *wire, usec until)
{
	return wire_receive(wire, got, sizeof(got), until);
}

static void a_half_duplex_line_loses_what_overlaps_and_a_bus_hears_itself(void **state)
{
	struct wire_config config = {
		.rate = 1000, .delay = SEC, .half_duplex = true, .hears_itself = true};
	struct wire *a = wire_create(&config, 1, 0), *b = wire_create(&config, 2, 0);

	wire_pair(a, b);
	wire_send(a, got, 100, 0);
	wire_send(b, got, 100, 70 * MSEC);
	assert_int_equal(cross(a, SEC / 2), 70);
	assert_int_equal(cross(b, SEC / 2), 70);
	assert_int_equal(cross(a, 2 * SEC), 70);
	assert_int_equal(cross(b, 2 * SEC), 70);
	wire_destroy(a);
	wire_destroy(b);
}

static void a_radio_keys_up_sends_at_its_own_rate_and_overflows(void **state)
{
	struct wire_config config = {.rate = 6000, .radio = {1000, 500, .key_up = 100 * MSEC}};
	struct wire *wire = wire_create(&config, 1, 0);

	wire_send(wire, got, 400, 0);
	assert_int_equal(cross(wire, 300 * MSEC), 200);
	assert_int_equal(cross(wire, SEC), 200);
	config.radio.key_up_discards = true;
	wire_configure(wire, &config);
	wire_send(wire, got, 6000, SEC);
	assert_in_range(cross(wire, 10 * SEC), 1380, 1420); /* 1000 + 500 - 100 */
	wire_destroy(wire);
}

static void packets_are_lost_whole(void **state)
{
	struct wire_config config = {.radio = {.packet = 100, .packet_loss = 0.1}};
	size_t len = pass_zeros(config, got, COUNT);

	assert_in_range(len, 880000, 920000);
	assert_int_equal(len % 100, 0);
}

static void a_uart_loses_and_invents_bytes_and_gets_back_in_step(void **state)
{
	struct wire *wire =
		wire_create(&(struct wire_config){.bit_errors = 1e-3, .uart = true}, 1, 0);
	unsigned shorter = 0, longer = 0, sound = 0;
	uint64_t prng = 1;
	uint8_t sent[50];

	for (int round = 0; round < 10000; round++) {
		for (size_t i = 0; i < sizeof(sent); i++)
			sent[i] = (uint8_t)prng_next(&prng);
		wire_send(wire, sent, sizeof(sent), round);

		size_t len = wire_receive(wire, got, sizeof(got), round);

		shorter += len < sizeof(sent);
		longer += len > sizeof(sent);
		sound += len == sizeof(sent) && memcmp(got, sent, len) == 0;
	}
	assert_in_range(sound, 5900, 6250); /* 0.999 to the power 500 is 0.606 */
	assert_in_range(shorter, 20, 1000); /* a start or stop bit is hit in a tenth */
	assert_in_range(longer, 20, 1000);
	wire_destroy(wire);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bytes_arrive_at_the_speed_and_after_the_delay),
		cmocka_unit_test(a_full_queue_takes_only_what_has_left_it),
		cmocka_unit_test(an_outage_loses_what_would_arrive_in_it),
		cmocka_unit_test(damage_comes_as_often_as_asked),
		cmocka_unit_test(damage_does_not_depend_on_how_bytes_are_cut),
		cmocka_unit_test(a_half_duplex_line_loses_what_overlaps_and_a_bus_hears_itself),
		cmocka_unit_test(a_radio_keys_up_sends_at_its_own_rate_and_overflows),
		cmocka_unit_test(packets_are_lost_whole),
		cmocka_unit_test(a_uart_loses_and_invents_bytes_and_gets_back_in_step),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
