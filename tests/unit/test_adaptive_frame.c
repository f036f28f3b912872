#include <string.h>

#include "common/efcl/adaptive/wire/cobs.h"
#include "common/efcl/adaptive/wire/crc32c.h"
#include "common/efcl/adaptive/wire/frame.h"
#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

#define FROM 0x1111111111111111U
#define TO 0x2222222222222222U
#define WIRE(bytes) (const uint8_t *)(bytes), sizeof(bytes) /* with the delimiter */

/* Those of docs/protocol-adaptive.md. */
static const struct {
	struct frame frame;
	const uint8_t *wire;
	size_t len;
} examples[] = {
	{{FRAME_HELLO, .hello = {1, 1, .call = true, .features = 1, .from = FROM, .to = TO}},
	 WIRE("\x0c\xc0"
	      "BCCTERM\x01\x01\x02\x16\x01\x11\x11\x11\x11\x11\x11\x11\x11"
	      "\x22\x22\x22\x22\x22\x22\x22\x22\xd5\x20\xf9\x0e")},
	{{FRAME_BLOCK, .block = {0x102, false, (const uint8_t *)"hi", 2}},
	 WIRE("\x09\x01\x02hi\x5a\x5e\x4e\xf9")},
	{{FRAME_BLOCK, .block = {0x10102, true, (const uint8_t *)"hi", 2}},
	 WIRE("\x0a\x81\x01\x02hi\x5d\x74\x0a\x3f")},
	{{FRAME_POLL, .poll = 7}, WIRE("\x02\xc1\x06\x07\x82\x04\xe5\x06")},
	{{FRAME_STATUS, .status = {0x102, 0, {{28, 300}}, 1, true, true, 7, true, 0x12345, 5}},
	 WIRE("\x02\xcf\x03\x01\x02\x06\x07\x01\x23\x45\x05\x08\x1c\xac\x02\x3e\x3b\xa6\x7b")},
};

static uint8_t wire[FRAME_WIRE_MAX], body[FRAME_WIRE_MAX];

static void frames_are_as_documented(void **state)
{
	uint32_t key = frame_key(FROM, TO);
	struct frame frame;

	for (size_t i = 0; i < NELEM(examples); i++) {
		assert_int_equal(frame_encode(wire, &examples[i].frame, key, EFCL_8BIT),
				 examples[i].len);
		assert_memory_equal(wire, examples[i].wire, examples[i].len);
		assert_true(frame_decode(&frame, body, examples[i].wire, examples[i].len - 1, key,
					 EFCL_8BIT));
		assert_int_equal(frame_encode(wire, &frame, key, EFCL_8BIT), examples[i].len);
		assert_memory_equal(wire, examples[i].wire, examples[i].len);
	}
}

static void only_a_hello_passes_in_the_wrong_direction(void **state)
{
	struct frame frame;

	for (size_t i = 0; i < NELEM(examples); i++)
		assert_int_equal(frame_decode(&frame, body, examples[i].wire, examples[i].len - 1,
					      frame_key(TO, FROM), EFCL_8BIT),
				 examples[i].frame.type == FRAME_HELLO);
}

static void both_crcs_give_the_standard_check_and_agree_at_every_length(void **state)
{
	uint64_t prng = 1;

	assert_int_equal(crc32c(0, (const uint8_t *)"123456789", 9), 0xe3069283);
	for (size_t len = 0; len < 300; len++) {
		uint32_t seed = (uint32_t)prng_next(&prng);

		body[len] = (uint8_t)seed;
		assert_int_equal(crc32c(seed, body + 1, len), crc32c_portable(seed, body + 1, len));
	}
}

static void stuffing_removes_zeros_at_a_bounded_cost(void **state)
{
	uint8_t plain[520];

	for (size_t len = 1; len < sizeof(plain); len++) {
		for (size_t zero = 0; zero <= len; zero++) {
			memset(plain, 0xff, len);
			plain[zero] = 0;

			size_t stuffed = cobs_encode(wire, plain, len);

			assert_in_range(stuffed, len + 1, COBS_SIZE(len));
			assert_null(memchr(wire, 0, stuffed));
			assert_int_equal(cobs_decode(body, wire, stuffed), len);
			assert_int_equal(memcmp(body, plain, len), 0);
		}
	}
	assert_int_equal(cobs_decode(body, (const uint8_t *)"\x04hi", 3), 0);
}

static void restricted_alphabets_avoid_their_bytes_at_a_fixed_cost(void **state)
{
	uint64_t prng = 1;
	uint8_t plain[600];

	for (size_t i = 0; i < 6 * sizeof(plain); i++) {
		enum efcl_alphabet alphabet = i % 2 ? EFCL_7BIT : EFCL_NO_XON;
		size_t len = 1 + i / 6, symbols = i % 2 ? (8 * len + 6) / 7 : len;
		size_t group = i % 2 ? 41 : 50;

		/* Counting rules out the most masks, and a constant is the worst for escapes. */
		for (size_t j = 0; j < len; j++)
			plain[j] = (uint8_t)(i % 3 == 0   ? prng_next(&prng)
					     : i % 3 == 1 ? 4 * j + i
							  : 0x11);

		size_t stuffed = alphabet_encode(alphabet, wire, plain, len);

		assert_int_equal(stuffed, symbols + (symbols + group - 1) / group);
		assert_true(stuffed <= ALPHABET_SIZE(len));
		for (size_t j = 0; j < stuffed; j++) {
			assert_in_range(wire[j], 1, alphabet_bits(alphabet));
			assert_int_not_equal(wire[j] & 0x7d, 0x11);
		}
		assert_int_equal(alphabet_decode(alphabet, body, wire, stuffed), len);
		assert_memory_equal(body, plain, len);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(frames_are_as_documented),
		cmocka_unit_test(only_a_hello_passes_in_the_wrong_direction),
		cmocka_unit_test(both_crcs_give_the_standard_check_and_agree_at_every_length),
		cmocka_unit_test(stuffing_removes_zeros_at_a_bounded_cost),
		cmocka_unit_test(restricted_alphabets_avoid_their_bytes_at_a_fixed_cost),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
