/*
 * A link with a key, whose frames are changed on the wire and given a right CRC again. traffic.c
 * fails the test if a byte is delivered that the other end didn't send.
 */
#include <sys/param.h>

#include "common/efcl/adaptive/handshake.h"
#include "common/efcl/adaptive/wire/frame_reader.h"
#include "tests/sim/keys.h"
#include "tests/sim/seeds.h"
#include "tests/sim/traffic.h"
#include "tests/unit/unit.h"

#define STREAM_MAX 4096 /* bytes kept of a session, which are all that these tests send */
#define KEY_RECORD (1 + CIPHER_OVERHEAD)

/* One direction of the wire. */
static struct tap {
	enum pair_side from;
	struct frame_reader reader;
	uint32_t check_key;
	uint8_t stream[STREAM_MAX]; /* what was really sent in this session */
	void (*edit)(struct tap *tap, struct frame *frame);
	unsigned edits;
} taps[2];

static struct keys *keys;
static struct traffic *traffic;
static uint8_t earlier_stream[STREAM_MAX];
static uint64_t chosen; /* which bit to flip */

static void relay_frame(void *arg, const uint8_t *bytes, size_t len, usec now)
{
	static uint8_t body[FRAME_WIRE_MAX], wire[FRAME_WIRE_MAX];
	struct tap *tap = arg;
	struct frame frame;

	if (!frame_decode(&frame, body, bytes, len, tap->check_key, EFCL_8BIT))
		return;
	if (frame.type == FRAME_HELLO && frame.hello.to != 0)
		tap->check_key = frame_key(frame.hello.from, frame.hello.to);
	if (frame.type == FRAME_BLOCK) {
		assert_in_range(frame.block.offset + frame.block.len, 1, STREAM_MAX);
		memcpy(tap->stream + frame.block.offset, frame.block.data, frame.block.len);
	}
	if (tap->edit != NULL)
		tap->edit(tap, &frame);
	if (frame.type == FRAME_UNKNOWN)
		return;
	len = frame_encode(wire, &frame, tap->check_key, EFCL_8BIT);
	efcl_receive(traffic->pair->ends[!tap->from].efcl, wire, len, now);
	pair_kick(traffic->pair, !tap->from);
}

/* Like pair_run(), but it takes what arrives off the wires before the pair can. */
static void run(usec duration)
{
	struct pair *pair = traffic->pair;
	usec until = pair->now + duration;
	uint8_t buf[1024];
	size_t len;

	while (pair->now < until) {
		usec arrival =
			MIN(wire_deadline(pair->ends[0].wire), wire_deadline(pair->ends[1].wire));

		for (int side = 0; side < 2; side++)
			while ((len = wire_receive(pair->ends[side].wire, buf, sizeof(buf),
						   pair->now + 1)) > 0)
				frame_reader_feed(&taps[side].reader, buf, len, relay_frame,
						  &taps[side], pair->now);
		if (arrival > pair->now + 1)
			pair_step(pair, MIN(arrival - 1, until));
	}
}

/* The wire has no speed limit, so each write arrives whole at one moment. */
static void start(bool dcc_compresses)
{
	traffic = traffic_create(&(struct wire_config){.delay = 20 * MSEC}, 1);
	for (int side = 0; side < 2; side++) {
		taps[side] = (struct tap){.from = side};
		frame_reader_init(&taps[side].reader, EFCL_8BIT);
		traffic_boot(traffic, side,
			     &(struct efcl_config){.rate = TRAFFIC_BAUD_115200,
						   .compress = dcc_compresses && side == PAIR_DCC,
						   .cipher = keys->ciphers[side]});
	}
}

/* Checks that the link works once it is left alone. */
static void finish(void)
{
	assert_true(taps[0].edits + taps[1].edits > 0);
	taps[0].edit = taps[1].edit = NULL;
	run(45 * SEC);
	traffic_echo(traffic);
	traffic_destroy(traffic);
}

static void send_byte(enum pair_side side)
{
	traffic_send(traffic, side, 1);
	run(100 * MSEC);
}

static void replace_data(struct tap *tap, struct frame *frame, const uint8_t *data)
{
	frame->block.data = data;
	tap->edits++;
}

/* It leaves a record's length alone, since a longer record would only be waited for. */
static void flip_bit(struct tap *tap, struct frame *frame)
{
	static uint8_t data[KEY_RECORD];

	if (frame->type != FRAME_BLOCK)
		return;
	assert_int_equal(frame->block.len, KEY_RECORD);
	memcpy(data, frame->block.data, KEY_RECORD);
	data[5 + chosen * 7 % (KEY_RECORD - 5)] ^= 1 << chosen % 8;
	replace_data(tap, frame, data);
}

static void repeat_last_record(struct tap *tap, struct frame *frame)
{
	if (frame->type == FRAME_BLOCK)
		replace_data(tap, frame, tap->stream + frame->block.offset - KEY_RECORD);
}

static void put_plain_text(struct tap *tap, struct frame *frame)
{
	if (frame->type == FRAME_BLOCK)
		replace_data(tap, frame, (const uint8_t *)"echo a plain command\r\r\r");
}

static void spoil_record(uint64_t seed)
{
	enum pair_side from = seed % 2;
	struct traffic_end *victim;

	chosen = seed;
	start(false);
	victim = &traffic->ends[!from];
	run(2 * SEC);
	send_byte(from);
	assert_int_equal(victim->received, 1);
	taps[from].edit = seed % 3 == 0   ? flip_bit
			  : seed % 3 == 1 ? repeat_last_record
					  : put_plain_text;
	send_byte(from);
	taps[from].edit = NULL;
	send_byte(from);
	assert_int_equal(victim->received, 1);
	assert_int_equal(victim->events[EFCL_DOWN], 1);
	assert_int_equal(traffic->ends[from].events[EFCL_DOWN], 1);
	run(3 * SEC);
	assert_int_equal(victim->events[EFCL_START], 2);
	assert_int_equal(victim->events[EFCL_UP], 2);
	finish();
}

static void a_forged_or_replayed_block_ends_the_session_and_is_not_delivered(void **state)
{
	seeds_run(spoil_record, 12);
}

static void replay_earlier_session(struct tap *tap, struct frame *frame)
{
	if (frame->type == FRAME_BLOCK)
		replace_data(tap, frame, earlier_stream + frame->block.offset);
}

static void a_whole_session_cannot_be_replayed_to_either_end(void **state)
{
	for (enum pair_side from = PAIR_DCC; from <= PAIR_HOST; from++) {
		start(false);
		run(2 * SEC);
		send_byte(from);
		memcpy(earlier_stream, taps[from].stream, STREAM_MAX);
		traffic_destroy(traffic);

		start(false);
		taps[from].edit = replay_earlier_session;
		traffic_send(traffic, from, 1);
		run(40 * SEC);
		assert_int_equal(traffic->ends[!from].events[EFCL_UP], 0);
		assert_int_equal(traffic_stats(traffic, !from).stream_received, 0);
		finish();
	}
}

static void toggle_feature(struct tap *tap, struct frame *frame)
{
	if (frame->type != FRAME_HELLO)
		return;
	frame->hello.features ^= chosen;
	tap->edits++;
}

static void a_forged_greeting_can_neither_turn_off_the_key_nor_turn_on_compression(void **state)
{
	static const uint64_t features[] = {HANDSHAKE_ENCRYPT, HANDSHAKE_COMPRESS};

	for (int i = 0; i < 2; i++) {
		chosen = features[i];
		start(true);
		taps[PAIR_DCC].edit = taps[PAIR_HOST].edit = toggle_feature;
		traffic_send(traffic, PAIR_DCC, 100);
		run(20 * SEC);
		for (int side = 0; side < 2; side++) {
			assert_int_equal(traffic->ends[side].events[EFCL_UP], 0);
			assert_true(traffic->ends[side].events[EFCL_FAULT] > 0);
		}
		finish();
	}
}

static void lengthen_first_record(struct tap *tap, struct frame *frame)
{
	static uint8_t data[STREAM_MAX];

	if (frame->type != FRAME_BLOCK || tap->edits > 0)
		return;
	memcpy(data, frame->block.data, frame->block.len);
	data[3] = 0x30;
	replace_data(tap, frame, data);
}

static void a_handshake_that_is_made_to_stall_is_begun_again(void **state)
{
	start(false);
	taps[PAIR_DCC].edit = lengthen_first_record;
	run(20 * SEC);
	assert_int_equal(traffic->ends[PAIR_HOST].events[EFCL_UP], 0);
	finish();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		seeded_test(a_forged_or_replayed_block_ends_the_session_and_is_not_delivered),
		cmocka_unit_test(a_whole_session_cannot_be_replayed_to_either_end),
		cmocka_unit_test(
			a_forged_greeting_can_neither_turn_off_the_key_nor_turn_on_compression),
		cmocka_unit_test(a_handshake_that_is_made_to_stall_is_begun_again),
	};
	int failures;

	keys = keys_create();
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	keys_destroy(keys);
	return failures;
}
