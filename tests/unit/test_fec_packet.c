/* The Reed-Solomon code, and the packets that carry it. */
#include <string.h>

#include "common/efcl/adaptive/fec/fec_reader.h"
#include "common/efcl/prng.h"
#include "tests/unit/unit.h"

#define KEY 7

static uint64_t prng = 1;

static size_t below(size_t limit)
{
	return prng_next(&prng) % limit;
}

static void any_errors_and_erasures_within_the_bound_are_corrected(void **state)
{
	struct reed_solomon code;

	for (int round = 0; round < 1000; round++) {
		struct reed_solomon_word sent = {.checks = 1 + below(REED_SOLOMON_CHECKS_MAX)}, got;
		size_t erasures = below(sent.checks + 1), errors = (sent.checks - erasures) / 2;

		reed_solomon_init(&code, 7 + round % 2);
		sent.len = sent.checks + 1 + below(code.order - sent.checks);
		for (size_t i = 0; i < sent.len; i++)
			sent.symbols[i] = (uint8_t)below(code.order + 1);
		reed_solomon_encode(&code, &sent);
		got = sent;
		for (size_t hit = 0; hit < erasures + errors;) {
			size_t place = below(sent.len);

			if (got.symbols[place] != sent.symbols[place])
				continue;
			got.symbols[place] ^= (uint8_t)(1 + below(code.order));
			if (hit++ < erasures)
				got.erased[got.erasures++] = (uint8_t)place;
		}
		assert_int_equal(reed_solomon_decode(&code, &got, 2), -1);
		assert_int_equal(reed_solomon_decode(&code, &got, 0), errors);
		assert_memory_equal(got.symbols, sent.symbols, sent.len);
	}
}

/* A packet of random data, and a reader that must take that data or nothing. */
static struct {
	struct fec_reader reader;
	uint8_t data[300], wire[PACKET_HEADER_LEN + PACKET_BODY_MAX + 8];
	size_t len, taken, outcomes;
	struct fec_outcome outcome;
} rig;

static bool take(void *arg, const uint8_t *bytes, size_t len, usec now)
{
	static uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	if (!frame_decode(&frame, body, bytes, len, KEY, rig.reader.code.alphabet))
		return false;
	assert_int_equal(frame.block.len, sizeof(rig.data));
	assert_memory_equal(frame.block.data, rig.data, sizeof(rig.data));
	rig.taken++;
	return true;
}

static void note(void *arg, const struct fec_outcome *outcome, usec now)
{
	rig.outcome = *outcome;
	rig.outcomes++;
}

static void wrap(const uint8_t *frame, size_t len, unsigned level)
{
	struct packet_shape shape;

	assert_true(packet_shape(&shape, rig.reader.code.alphabet, len - 1, level));
	packet_write_prefix(&rig.reader.code, &shape, rig.wire, frame);
	memcpy(rig.wire + packet_prefix_len(&shape), frame, len);
	rig.len = packet_prefix_len(&shape) + len;
}

static void prepare(enum efcl_alphabet alphabet, unsigned level)
{
	static const struct fec_reader_user user = {take, note};
	static uint8_t wire[FRAME_WIRE_MAX];
	struct frame frame = {FRAME_BLOCK, .block = {.data = rig.data, .len = sizeof(rig.data)}};

	fec_reader_init(&rig.reader, &(struct efcl_config){.alphabet = alphabet}, &user, NULL, 0);
	for (size_t i = 0; i < sizeof(rig.data); i++)
		rig.data[i] = (uint8_t)prng_next(&prng);
	wrap(wire, frame_encode(wire, &frame, KEY, alphabet), level);
	rig.taken = rig.outcomes = 0;
}

static void the_protocol_page_has_a_true_example(void **state)
{
	static const uint8_t frame[] = {0x09, 0x01, 0x02, 0x68, 0x69, 0x5a, 0x5e, 0x4e, 0xf9, 0x00};
	static const uint8_t prefix[] = {0xfa, 0x03, 0xdb, 0x03, 0xdb, 0x03,
					 0xc2, 0x04, 0xca, 0xb3, 0x00};

	prepare(EFCL_8BIT, 1);
	wrap(frame, sizeof(frame), 2);
	assert_int_equal(rig.len, sizeof(prefix) + sizeof(frame));
	assert_memory_equal(rig.wire, prefix, sizeof(prefix));
}

static void a_packet_keeps_to_its_alphabet_and_survives_a_hit_on_any_byte(void **state)
{
	for (enum efcl_alphabet alphabet = EFCL_8BIT; alphabet <= EFCL_7BIT; alphabet++) {
		for (size_t place = 0; place == 0 || place < rig.len - 4; place++) {
			size_t zeros = 0;

			prepare(alphabet, 5);
			for (size_t i = 0; i < rig.len; i++)
				zeros += !alphabet_has(alphabet, rig.wire[i]);
			assert_int_equal(zeros, 2);
			rig.wire[place] ^= (uint8_t)(1U << below(7));
			rig.wire[rig.len - 1] = 0x40;
			fec_reader_feed(&rig.reader, rig.wire, rig.len, 0);
			assert_int_equal(rig.taken, 1);
			assert_int_equal(rig.outcome.fate, FEC_REPAIRED);
			assert_int_equal(rig.outcome.findings.bytes,
					 1 + (place >= PACKET_HEADER_LEN));
		}
	}
}

static void bytes_that_are_lost_or_gained_in_one_place_are_repaired(void **state)
{
	for (int round = 0; round < 600; round++) {
		size_t count = 1 + below(REPAIR_SLIP_MAX);

		prepare(round % 3, 8);

		size_t place = PACKET_HEADER_LEN + below(rig.len - PACKET_HEADER_LEN - count);
		size_t resume = round % 2 ? place + count : place;

		fec_reader_feed(&rig.reader, rig.wire, place, 0);
		fec_reader_feed(&rig.reader, (const uint8_t *)"abc", round % 2 ? 0 : count, 0);
		fec_reader_feed(&rig.reader, rig.wire + resume, rig.len - resume, 0);
		assert_int_equal(rig.taken, 1);
	}
}

static void too_much_damage_delivers_nothing_wrong(void **state)
{
	for (int round = 0; round < 2000; round++) {
		prepare(EFCL_8BIT, 1); /* at which most such words decode, to the wrong frame */
		for (size_t i = 0; i < 6; i++)
			rig.wire[20 + 40 * i + 2 * below(20)] ^= (uint8_t)(1 + below(255));
		fec_reader_feed(&rig.reader, rig.wire, rig.len, 0);
		assert_int_equal(rig.taken, 0);
		assert_int_equal(rig.outcome.fate, FEC_DAMAGED);
	}
}

static void a_packet_that_lost_its_end_is_not_delivered_with_the_next_transmission(void **state)
{
	static const uint8_t zeros[4];

	prepare(EFCL_8BIT, 8);
	fec_reader_feed(&rig.reader, rig.wire, rig.len - 2, 0);
	fec_reader_feed(&rig.reader, zeros, sizeof(zeros), SEC);
	assert_int_equal(rig.taken, 0);
}

static void data_that_looks_like_a_header_is_not_counted_as_damage(void **state)
{
	static const uint8_t header[] = {0xfa, 0x03, 0xdb, 0x03, 0xdb, 0x03};
	struct frame frame = {FRAME_BLOCK, .block = {.data = rig.data, .len = sizeof(rig.data)}};
	static uint8_t wire[FRAME_WIRE_MAX];

	for (size_t place = 0; place + sizeof(header) <= sizeof(rig.data); place++) {
		prepare(EFCL_8BIT, 1);
		memcpy(rig.data + place, header, sizeof(header));
		fec_reader_feed(&rig.reader, wire, frame_encode(wire, &frame, KEY, EFCL_8BIT), 0);
		assert_int_equal(rig.outcomes, 1);
		assert_int_equal(rig.outcome.fate, FEC_SOUND);
	}
}

static void garbage_uses_up_a_ration_of_work_which_comes_back(void **state)
{
	static uint8_t garbage[sizeof(rig.wire)];

	prepare(EFCL_8BIT, PACKET_LEVELS);
	memcpy(garbage, rig.wire, PACKET_HEADER_LEN);
	for (size_t i = PACKET_HEADER_LEN; i < rig.len - 2; i++)
		garbage[i] = (uint8_t)(1 + below(255));
	for (int i = 0; i < 1000; i++)
		fec_reader_feed(&rig.reader, garbage, rig.len - 1, 0);

	/* No more slips are sought, but a share is kept for plain repairs. */
	fec_reader_feed(&rig.reader, rig.wire, 100, 0);
	fec_reader_feed(&rig.reader, rig.wire + 101, rig.len - 150, 0);
	fec_reader_feed(&rig.reader, (const uint8_t *)"?", 1, 0);
	fec_reader_feed(&rig.reader, rig.wire + rig.len - 48, 48, 0);
	assert_int_equal(rig.taken, 0);
	rig.wire[rig.len - 50] ^= 1;
	fec_reader_feed(&rig.reader, rig.wire, rig.len, 0);
	assert_int_equal(rig.taken, 1);

	fec_reader_feed(&rig.reader, rig.wire, 100, SEC);
	fec_reader_feed(&rig.reader, rig.wire + 101, rig.len - 101, SEC);
	assert_int_equal(rig.taken, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_errors_and_erasures_within_the_bound_are_corrected),
		cmocka_unit_test(the_protocol_page_has_a_true_example),
		cmocka_unit_test(a_packet_keeps_to_its_alphabet_and_survives_a_hit_on_any_byte),
		cmocka_unit_test(bytes_that_are_lost_or_gained_in_one_place_are_repaired),
		cmocka_unit_test(too_much_damage_delivers_nothing_wrong),
		cmocka_unit_test(
			a_packet_that_lost_its_end_is_not_delivered_with_the_next_transmission),
		cmocka_unit_test(data_that_looks_like_a_header_is_not_counted_as_damage),
		cmocka_unit_test(garbage_uses_up_a_ration_of_work_which_comes_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
