/* A peer whose frames pass their checks can't crash an adaptive end, bloat it or make it spin. */
#include <malloc.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/wire/cobs.h"
#include "common/efcl/adaptive/wire/crc32c.h"
#include "common/efcl/adaptive/wire/frame.h"
#include "common/efcl/efcl.h"
#include "common/efcl/prng.h"
#include "tests/sim/seeds.h"
#include "tests/unit/unit.h"

#define IDENTITY 7
#define MEMORY_MAX (8 << 20)

/* AddressSanitizer has a heap of its own, of which mallinfo2() knows nothing. */
size_t __sanitizer_get_current_allocated_bytes(void) __attribute__((weak));

/* The end under test, as its peer sees it. */
static struct {
	struct efcl *efcl;
	usec now;
	uint64_t prng;
	uint32_t send_key, receive_key;
	unsigned events[EFCL_FAULT + 1];

	uint64_t offer;
	uint32_t its_offset, our_offset; /* the first byte that each lacks, as last claimed */
	uint16_t poll;
} peer;

static uint8_t wire[EFCL_TRANSMIT_ROOM], body[FRAME_WIRE_MAX];
static const uint8_t zeros[FRAME_BLOCK_MAX];

static size_t memory_in_use(void)
{
	if (__sanitizer_get_current_allocated_bytes != NULL)
		return __sanitizer_get_current_allocated_bytes();
	return mallinfo2().uordblks + mallinfo2().hblkhd;
}

static size_t fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	memset(buf, 'x', room);
	return room;
}

static void deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	assert_true(crc32c(0, buf, len) != crc32c(1, buf, len)); /* reads every byte */
}

static void event(void *arg, enum efcl_event what, const char *why)
{
	peer.events[what]++;
}

static void note(const struct frame *frame)
{
	if (frame->type == FRAME_HELLO)
		peer.offer = frame->hello.from;
	else if (frame->type == FRAME_STATUS)
		peer.its_offset = frame->status.received;
	else if (frame->type == FRAME_POLL)
		peer.poll = frame->poll;
}

/* Whatever it is told, all that it sends is well formed, and then it can sleep. */
static void listen_to_it(void)
{
	size_t len;

	do {
		len = efcl_transmit(peer.efcl, wire, peer.now);
		for (uint8_t *at = wire, *end; at < wire + len; at = end + 1) {
			struct frame frame;

			end = rawmemchr(at, 0);
			if (end == at)
				continue;
			assert_true(frame_decode(&frame, body, at, (size_t)(end - at),
						 peer.receive_key, EFCL_8BIT));
			note(&frame);
		}
	} while (len > EFCL_TRANSMIT_ROOM / 2);
	assert_true(efcl_deadline(peer.efcl) > peer.now);
}

static void say(struct frame frame)
{
	efcl_receive(peer.efcl, wire, frame_encode(wire, &frame, peer.send_key, EFCL_8BIT),
		     peer.now);
}

static void say_block(uint32_t offset, const uint8_t *data, size_t len)
{
	say((struct frame){.type = FRAME_BLOCK, .block = {offset, true, data, len}});
}

static void begin(uint32_t rate, bool compress, uint64_t seed)
{
	static const struct efcl_user user = {fill, deliver, event};
	struct efcl_config config = {
		.host = true, .rate = rate, .compress = compress, .seed = seed};

	memset(&peer, 0, sizeof(peer));
	peer.prng = seed;
	peer.efcl = efcl_create(&config, &user, NULL, peer.now);
	efcl_connect(peer.efcl, peer.now);
	listen_to_it();
	peer.send_key = frame_key(IDENTITY, peer.offer);
	peer.receive_key = frame_key(peer.offer, IDENTITY);
	say((struct frame){
		.type = FRAME_HELLO,
		.hello = {.version = 1, .features = 1, .from = IDENTITY, .to = peer.offer},
	});
	assert_int_equal(peer.events[EFCL_START], 1);
}

/* Small numbers are as likely as large ones. */
static uint32_t any(unsigned bits)
{
	uint64_t dice = prng_next(&peer.prng);

	return (uint32_t)((dice >> 8) & ((1ULL << (dice & 0xff) % (bits + 1)) - 1));
}

static void say_any_status(void)
{
	uint32_t flags = (uint32_t)prng_next(&peer.prng);
	struct efcl_stats stats;
	struct frame_status status = {
		.received = peer.our_offset + any(flags & 8 ? 24 : 10),
		.skip = any(28),
		.gap_count = any(8) % (FRAME_GAPS_MAX + 1),
		.top = flags & 1,
		.answer = flags & 2,
		.timed = flags & 4,
	};

	status.poll = (uint16_t)(peer.poll - any(3));
	status.arrived = (uint32_t)(peer.now / FRAME_TICK) + any(24);
	status.held = any(28);
	for (size_t i = 0; i < status.gap_count; i++) {
		status.gaps[i].missing = any(28);
		status.gaps[i].present = any(28);
	}
	say((struct frame){.type = FRAME_STATUS, .status = status});
	efcl_stats(peer.efcl, &stats);
	peer.our_offset = (uint32_t)(stats.stream_sent - stats.unacknowledged);
}

static void say_any_body(void)
{
	size_t len = 1 + any(6);

	for (size_t i = 0; i < len; i++)
		body[i] = (uint8_t)any(8);
	body[0] = (uint8_t)(0xc0 + any(8));

	uint32_t check = crc32c(body[0] == 0xc0 ? 0 : peer.send_key, body, len);

	for (int i = 0; i < 4; i++)
		body[len++] = (uint8_t)(check >> 8 * i);
	len = cobs_encode(wire, body, len);
	wire[len] = 0;
	efcl_receive(peer.efcl, wire, len + 1, peer.now);
}

static void say_anything(void)
{
	uint32_t distance = any(22);

	switch (prng_next(&peer.prng) % 8) {
	case 0:
		say((struct frame){.type = FRAME_POLL, .poll = (uint16_t)any(16)});
		break;
	case 1:
		say_any_body();
		break;
	case 2:
		say_block(peer.its_offset - distance, zeros, 1 + any(14));
		break;
	case 3:
	case 4:
		say_block(peer.its_offset + distance, zeros, 1 + any(14));
		break;
	default:
		say_any_status();
	}
}

static void babble(uint64_t seed)
{
	size_t before = memory_in_use();
	struct efcl_stats stats;

	begin(seed & 1 ? 11520 : 0, false, seed);
	for (int i = 0; i < 5000; i++) {
		say_anything();
		peer.now += any(i % 100 == 0 ? 25 : 16);
		listen_to_it();
	}
	efcl_stats(peer.efcl, &stats);
	assert_true(stats.stream_received > 0 && stats.retransmissions > 0);
	assert_in_range(memory_in_use() - before, 1, MEMORY_MAX);
	efcl_destroy(peer.efcl);
}

static void nonsense_with_good_checks_does_no_harm(void **state)
{
	seeds_run(babble, 6);
}

static void a_peer_that_loses_everything_gets_a_bounded_stream(void **state)
{
	size_t before = memory_in_use();
	struct efcl_stats stats;

	begin(10000000, false, 1);
	for (uint32_t i = 0; i < 1000; i++) {
		struct frame_status status = {.top = true, .answer = true, .poll = peer.poll};

		say_block(2 * i + 1, zeros, 1);
		say((struct frame){.type = FRAME_STATUS, .status = status});
		peer.now += 30 * MSEC;
		listen_to_it();
	}
	efcl_stats(peer.efcl, &stats);
	assert_true(stats.retransmissions > 1000);
	assert_true(stats.stream_sent <= FRAME_SPAN_MAX + FRAME_BLOCK_MAX);
	assert_in_range(memory_in_use() - before, 1, MEMORY_MAX);
	efcl_destroy(peer.efcl);
}

static void an_endless_frame_is_one_error(void **state)
{
	struct efcl_stats stats;

	begin(0, false, 1);
	say_block(0, zeros, 1);
	memset(wire, 1, sizeof(wire));
	for (int i = 0; i < 10; i++)
		efcl_receive(peer.efcl, wire, sizeof(wire), peer.now);
	efcl_receive(peer.efcl, zeros, 1, peer.now);
	say_block(1, zeros, 1);
	efcl_stats(peer.efcl, &stats);
	assert_int_equal(stats.errors, 1);
	assert_int_equal(stats.stream_received, 2);
	efcl_destroy(peer.efcl);
}

#define MAGIC "\x28\xb5\x2f\xfd"
#define HEADER MAGIC "\x00\x38"  /* a window of 128 KiB */
#define RAW_HI "\x10\x00\x00hi"  /* a block of two bytes */
#define RUN_128K "\x02\x00\x10x" /* a block of one byte, repeated */

/* Returns how many bytes a compressed stream delivered. */
static uint64_t expand(const char *stream, size_t len, unsigned faults)
{
	struct efcl_stats stats;

	begin(0, true, 1);
	say_block(0, (const uint8_t *)stream, len);
	efcl_stats(peer.efcl, &stats);
	assert_int_equal(peer.events[EFCL_FAULT], faults);
	assert_int_equal(stats.compressing, faults == 0);
	listen_to_it();
	efcl_destroy(peer.efcl);
	return stats.stream_received;
}

#define EXPAND(stream, faults) expand(stream, sizeof(stream) - 1, faults)

static void bad_compressed_data_ends_the_session(void **state)
{
	assert_int_equal(EXPAND(HEADER RAW_HI, 0), 2);
	assert_in_range(EXPAND(HEADER RUN_128K RUN_128K RUN_128K, 1), 1, 40000);
	assert_int_equal(EXPAND(MAGIC "\x00\x40" RAW_HI, 1), 0);           /* a larger window */
	assert_int_equal(EXPAND("\x27\xb5\x2f\xfd\x00\x88" RAW_HI, 1), 0); /* an old format */
	assert_int_equal(EXPAND(HEADER "\x01\x00\x00", 1), 0);             /* a last block */
	assert_int_equal(EXPAND(HEADER "\x16\x00\x00hi", 1), 0);           /* a reserved type */
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(nonsense_with_good_checks_does_no_harm),
		cmocka_unit_test(a_peer_that_loses_everything_gets_a_bounded_stream),
		cmocka_unit_test(an_endless_frame_is_one_error),
		cmocka_unit_test(bad_compressed_data_ends_the_session),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
