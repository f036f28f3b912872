/* A link on a wire that is also the host's console, with a kernel that prints on it. */
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "common/buffer.h"
#include "common/efcl/efcl.h"
#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "contrib/linesim/wire.h"
#include "tests/sim/seeds.h"
#include "tests/unit/unit.h"

#define RATE 11520
#define PANIC_END "[  901.000000] ---[ end Kernel panic - not syncing: sysrq triggered crash ]---"

/* The calls' data is as like a kernel's messages as can be, but says SECRET. */
static const char data[] = "[   12.345678] SECRET is what dmesg would say in a call\r\n"
			   "and here is a SECRET line of ordinary words from a shell\r\n";

struct end {
	struct efcl *efcl;
	struct wire *wire; /* what it sends on */
	uint64_t to_send, sent, received;
	unsigned starts;
	usec sent_at;
};

static struct {
	struct end dcc, host;
	struct efcl_config config;
	usec now;
	uint64_t prng;
	struct buffer printed, shown;
	char message[200]; /* to be printed somewhere in the host's next write */
	bool fatal;        /* the host ends there */
} sim;

static size_t fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct end *end = arg;
	size_t len = (size_t)MIN(room, end->to_send - end->sent);

	for (size_t i = 0; i < len; i++)
		buf[i] = (uint8_t)data[end->sent++ % (sizeof(data) - 1)];
	return len;
}

static void deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct end *end = arg;

	for (size_t i = 0; i < len; i++)
		assert_int_equal(buf[i], data[end->received++ % (sizeof(data) - 1)]);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	struct end *end = arg;

	assert_true(event != EFCL_FAULT);
	if (event == EFCL_START) {
		end->starts++;
		end->sent = end->received = 0;
	}
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	buffer_add(&sim.shown, text, len);
}

static void stop(struct end *end)
{
	efcl_destroy(end->efcl);
	end->efcl = NULL;
}

static void boot(struct end *end)
{
	static const struct efcl_user user = {fill, deliver, on_event};
	struct efcl_config config = sim.config;

	config.host = end == &sim.host;
	config.console = config.host ? NULL : on_text;
	config.seed = prng_next(&sim.prng);
	stop(end);
	end->efcl = efcl_create(&config, &user, end, sim.now);
	efcl_connect(end->efcl, sim.now);
}

static void set_line(struct wire_config line)
{
	line.rate = sim.config.rate;
	wire_configure(sim.dcc.wire, &line);
	wire_configure(sim.host.wire, &line);
}

static void begin(uint64_t seed, struct efcl_config config)
{
	struct wire_config line = {.rate = config.rate};

	memset(&sim, 0, sizeof(sim));
	sim.config = config;
	sim.now = 1000 * SEC;
	sim.prng = seed;
	sim.dcc.wire = wire_create(&line, prng_next(&sim.prng), sim.now);
	sim.host.wire = wire_create(&line, prng_next(&sim.prng), sim.now);
	boot(&sim.dcc);
}

static void finish(void)
{
	stop(&sim.dcc);
	stop(&sim.host);
	wire_destroy(sim.dcc.wire);
	wire_destroy(sim.host.wire);
	buffer_free(&sim.printed);
	buffer_free(&sim.shown);
}

static void print_bytes(const void *bytes, size_t len)
{
	buffer_add(&sim.printed, bytes, len);
	wire_send(sim.host.wire, bytes, len, sim.now);
}

static void print(const char *text)
{
	print_bytes(text, strlen(text));
}

static void run_end(struct end *end, struct wire *incoming)
{
	static uint8_t buf[EFCL_TRANSMIT_ROOM];
	bool heard = false;
	size_t len, first;

	for (; (len = wire_receive(incoming, buf, sizeof(buf), sim.now)) > 0; heard = true)
		if (end->efcl != NULL)
			efcl_receive(end->efcl, buf, len, sim.now);
	if (end->efcl == NULL || (!heard && efcl_deadline(end->efcl) > sim.now) ||
	    (first = len = efcl_transmit(end->efcl, buf, sim.now)) == 0)
		return;
	end->sent_at = sim.now;
	if (end == &sim.host && sim.message[0] != '\0')
		first = (size_t)prng_between(&sim.prng, 0, (int64_t)len);
	wire_send(end->wire, buf, first, sim.now);
	if (end == &sim.dcc || sim.message[0] == '\0')
		return;
	print(sim.message);
	sim.message[0] = '\0';
	if (sim.fatal)
		stop(end);
	else
		wire_send(end->wire, buf + first, len - first, sim.now);
}

static usec deadline(const struct end *end)
{
	usec own = end->efcl != NULL ? efcl_deadline(end->efcl) : NEVER;

	return MIN(own, wire_deadline(end->wire));
}

static void run(usec duration)
{
	for (usec until = sim.now + duration; sim.now < until;) {
		usec next = MIN(MIN(deadline(&sim.dcc), deadline(&sim.host)), until);

		sim.now = MAX(next, sim.now + 1);
		run_end(&sim.dcc, sim.host.wire);
		run_end(&sim.host, sim.dcc.wire);
	}
}

static void print_in_a_frame(const char *text)
{
	snprintf(sim.message, sizeof(sim.message), "%s", text);
	while (sim.message[0] != '\0')
		run(MSEC);
}

static struct efcl_stats stats(void)
{
	struct efcl_stats stats;

	efcl_stats(sim.dcc.efcl, &stats);
	return stats;
}

static void link_up(void)
{
	boot(&sim.host);
	run(2 * SEC);
	assert_true(stats().up);
	assert_int_equal(stats().wire_use, EFCL_WIRE_LINK);
}

static bool shown(const char *text)
{
	return sim.shown.len > 0 &&
	       memmem(buffer_data(&sim.shown), sim.shown.len, text, strlen(text)) != NULL;
}

static void assert_all_shown_and_no_more(void)
{
	const uint8_t *printed = buffer_data(&sim.printed), *seen = buffer_data(&sim.shown);
	size_t same = 0, from;

	while (same < MIN(sim.printed.len, sim.shown.len) && printed[same] == seen[same])
		same++;
	from = same - MIN(same, 60);
	if (same < MAX(sim.printed.len, sim.shown.len))
		fail_msg("printed:\n%.*s\nshown:\n%.*s", (int)MIN(sim.printed.len - from, 150),
			 printed + from, (int)MIN(sim.shown.len - from, 150), seen + from);
}

static struct efcl_config any_config(uint64_t seed)
{
	return (struct efcl_config){
		.rate = seed % 4 == 0 ? 960 : RATE,
		.alphabet = (enum efcl_alphabet)(seed % 3),
		.no_fec = seed / 6 % 2 == 0,
	};
}

static void without_a_host(uint64_t seed)
{
	uint8_t bytes[64];

	begin(seed, any_config(seed));
	for (int i = 0; i < 200; i++) {
		for (size_t j = 0; j < sizeof(bytes); j++)
			bytes[j] =
				prng_next(&sim.prng) % 8 == 0 ? 0 : (uint8_t)prng_next(&sim.prng);
		print_bytes(bytes, (size_t)prng_between(&sim.prng, 1, sizeof(bytes)));
		run(prng_between(&sim.prng, 0, 200 * MSEC));
	}
	run(20 * SEC);
	assert_all_shown_and_no_more();
	assert_int_equal(stats().wire_sent, 0);
	assert_int_equal(stats().wire_use, EFCL_WIRE_TERMINAL);
	finish();
}

static void test_without_a_host_every_byte_is_shown_and_none_is_sent(void **state)
{
	seeds_run(without_a_host, 6);
}

static void messages_in_blocks(uint64_t seed)
{
	static const char *const messages[] = {
		"[   12.000123] usb 1-1: new high-speed USB device\r\n",
		"[   12.000123] one line\r\n[   12.000124] \033[1mand another\033[0m\r\n",
		/* The rest need a frame's check to prove their ends, and a packet's prefix has
		   none. */
		"eth0: link up\r\n", "7\r\n", "a daemon's line, with no carriage return\n",
		"[   12.000123] a message that has no newline",
		"[   12.000123] took 5 \xc2\xb5s\r\n", /* last, since a 7-bit line can't carry it */
	};

	begin(seed, any_config(seed));
	print("/ # chiod --stdio\r\n");
	link_up();
	sim.dcc.to_send = sim.host.to_send = seed % 5 == 0 ? 0 : UINT64_MAX;
	for (int i = 0; i < 40; i++) {
		size_t choices = sim.config.no_fec
					 ? NELEM(messages) - (sim.config.alphabet == EFCL_7BIT)
					 : 2;

		print_in_a_frame(messages[prng_next(&sim.prng) % choices]);
		run(prng_between(&sim.prng, 300 * MSEC, 600 * MSEC));
	}
	sim.dcc.to_send = sim.dcc.sent;
	sim.host.to_send = sim.host.sent;
	run(10 * SEC);
	assert_all_shown_and_no_more();
	assert_int_equal(sim.dcc.received, sim.host.sent);
	assert_int_equal(sim.host.received, sim.dcc.sent);
	assert_int_equal(sim.dcc.starts, 1);
	finish();
}

static void test_messages_in_blocks_are_shown_exactly_and_calls_lose_nothing(void **state)
{
	seeds_run(messages_in_blocks, 12);
}

static void noise(uint64_t seed)
{
	begin(seed, any_config(seed));
	link_up();
	set_line((struct wire_config){.bit_errors = 3e-4,
				      .bursts = 3e-4,
				      .burst_len = 20,
				      .drops = 3e-4,
				      .inserts = 3e-4});
	sim.host.to_send = UINT64_MAX;
	run(20 * SEC);
	sim.host.to_send = sim.host.sent;
	run(20 * SEC);
	assert_true(sim.config.no_fec || stats().repaired > 0);
	assert_true(stats().errors + stats().repaired > 20);
	assert_int_equal(sim.dcc.received, sim.host.sent);
	assert_all_shown_and_no_more();
	finish();
}

static void test_noise_and_damaged_blocks_are_not_shown(void **state)
{
	seeds_run(noise, 12);
}

/*
 * A frame may begin with the bytes CR LF. Without its check, they can't be told from a
 * blank line.
 */
static void drop_blank_lines(void)
{
	struct buffer all = sim.shown;

	sim.shown = (struct buffer){0};
	while (all.len > 0) {
		if (all.len >= 3 && memcmp(buffer_data(&all), "\n\r\n", 3) == 0)
			buffer_drop(&all, 2);
		buffer_add(&sim.shown, buffer_data(&all), 1);
		buffer_drop(&all, 1);
	}
	buffer_free(&all);
}

/* A console's driver may send a FIFO's worth of a frame between one message and the next. */
static void storm(uint64_t seed)
{
	char text[200];

	begin(seed, (struct efcl_config){.rate = RATE});
	link_up();
	sim.host.to_send = UINT64_MAX;
	for (int i = 0; i < 200; i++) {
		snprintf(text, sizeof(text), "[%5d.000000] I/O error, dev mmcblk0, sector 8\r\n",
			 i);
		print_in_a_frame(text);
		if (i % 20 == 0)
			run(SEC); /* with no sound frame at all, the link would go down */
		if (i % 2 == 0) {
			wire_send(sim.host.wire, (const uint8_t *)"x\x85y", 3, sim.now);
			print("[    7.000000] Buffer I/O error on dev mmcblk0p1\r\n");
		}
	}
	sim.host.to_send = sim.host.sent;
	run(10 * SEC);
	drop_blank_lines();
	assert_all_shown_and_no_more();
	assert_int_equal(sim.dcc.received, sim.host.sent);
	finish();
}

static void test_a_storm_of_messages_is_shown(void **state)
{
	seeds_run(storm, 3);
}

static void panic(uint64_t seed)
{
	usec crashed_at;

	begin(seed, any_config(seed));
	link_up();
	sim.dcc.to_send = sim.host.to_send = seed % 5 == 0 ? 0 : UINT64_MAX;
	run(prng_between(&sim.prng, SEC, 2 * SEC));
	sim.fatal = true;
	print_in_a_frame("[  900.000000] Kernel panic - not syncing: sysrq triggered crash\r\n");
	crashed_at = sim.now + (usec)wire_backlog(sim.host.wire, sim.now) * SEC / sim.config.rate;
	for (uint64_t i = 0; i < seed % 7 * 20; i++)
		print("[  900.000001]  dump_stack_lvl+0x44/0x5c\r\n");
	print(PANIC_END);
	run(crashed_at - sim.now + 500 * MSEC);
	assert_true(shown("Kernel panic - not syncing"));
	run((usec)wire_backlog(sim.host.wire, sim.now) * SEC / sim.config.rate);
	run(sim.shown.len == sim.printed.len ? 0 : 300 * MSEC);
	assert_all_shown_and_no_more();

	run(500 * MSEC);
	assert_int_equal(stats().wire_use, EFCL_WIRE_TERMINAL);
	print("\r\nHit any key to stop autoboot:  3 ");
	for (int i = 0; i < 15; i++) {
		run(SEC);
		assert_all_shown_and_no_more();
		print("\b\b\b 2 ");
	}
	assert_true(sim.dcc.sent_at < crashed_at + 800 * MSEC);

	link_up();
	assert_int_equal(sim.dcc.starts, 2);
	assert_all_shown_and_no_more();
	finish();
}

static void test_a_panic_is_shown_at_once_and_a_countdown_hears_nothing(void **state)
{
	seeds_run(panic, 28);
}

static void test_when_the_host_stops_the_concentrator_sends_nothing_more(void **state)
{
	uint64_t sent;

	begin(1, (struct efcl_config){.rate = RATE});
	link_up();
	efcl_peer_stopping(sim.dcc.efcl);
	sim.dcc.to_send = 100;
	sim.host.to_send = 5;
	run(SEC);
	assert_int_equal(sim.dcc.received, 5);
	assert_int_equal(sim.host.received, 0);
	stop(&sim.host);
	run(50 * MSEC);
	sent = stats().wire_sent;
	print("/ # ");
	run(50 * MSEC);
	assert_all_shown_and_no_more();
	run(SEC);
	assert_false(stats().up);
	assert_int_equal(stats().wire_sent, sent);
	link_up();
	finish();
}

static void new_concentrator(uint64_t seed)
{
	begin(seed, any_config(seed));
	link_up();
	run(prng_between(&sim.prng, 0, SEC));
	stop(&sim.dcc);
	run(SEC);
	while (wire_deadline(sim.host.wire) != NEVER)
		run(MSEC);
	boot(&sim.dcc);
	run(2 * SEC);
	assert_true(stats().up);
	assert_all_shown_and_no_more();
	finish();
}

static void test_a_new_concentrator_is_soon_linked_and_shows_no_old_frames(void **state)
{
	seeds_run(new_concentrator, 12);
}

static void test_a_long_delay_and_a_cut_cable_lose_nothing(void **state)
{
	begin(1, (struct efcl_config){.rate = RATE});
	set_line((struct wire_config){.delay = 600 * MSEC});
	boot(&sim.host);
	run(8 * SEC);
	sim.dcc.to_send = 200000;
	run(5 * SEC);
	for (int out = 1; out >= 0; out--) {
		wire_set_outage(sim.dcc.wire, out);
		wire_set_outage(sim.host.wire, out);
		run(30 * SEC);
		assert_int_equal(stats().wire_use, out ? EFCL_WIRE_SILENT : EFCL_WIRE_LINK);
	}
	assert_int_equal(sim.host.received, 200000);
	assert_int_equal(sim.dcc.starts, 1);
	finish();
}

int main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		seeded_test(test_without_a_host_every_byte_is_shown_and_none_is_sent),
		seeded_test(test_messages_in_blocks_are_shown_exactly_and_calls_lose_nothing),
		seeded_test(test_noise_and_damaged_blocks_are_not_shown),
		seeded_test(test_a_storm_of_messages_is_shown),
		seeded_test(test_a_panic_is_shown_at_once_and_a_countdown_hears_nothing),
		cmocka_unit_test(test_when_the_host_stops_the_concentrator_sends_nothing_more),
		seeded_test(test_a_new_concentrator_is_soon_linked_and_shows_no_old_frames),
		cmocka_unit_test(test_a_long_delay_and_a_cut_cable_lose_nothing),
	};

	if (argc > 1)
		cmocka_set_test_filter(argv[1]);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
