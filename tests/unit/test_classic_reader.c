/* The classic profile's bytes, how they are read, and what its checks miss. */
#include <stdlib.h>
#include <string.h>

#include "common/efcl/chars.h"
#include "common/efcl/classic/reader.h"
#include "common/efcl/prng.h"
#include "common/xalloc.h"
#include "tests/unit/unit.h"

/* The example in docs/protocol-classic.md. */
#define RTA "\000\000\000\026\031\101\040\040\050\326\040\103\041\154\062\006\153\267"
#define BLOCK "Hello, world!\306\357"
#define NONCE 1974
#define COUNT 35

/* One letter for each item that the bytes complete. */
static const char *items(const char *bytes, size_t len)
{
	static const char letters[] = {
		[CLASSIC_ITEM_IGN] = 'g',   [CLASSIC_ITEM_INIT] = 'I',
		[CLASSIC_ITEM_BLOCK] = 'B', [CLASSIC_ITEM_MESSAGE] = 'M',
		[CLASSIC_ITEM_ERROR] = 'E',
	};
	static char result[32];
	struct classic_reader reader = {0};
	size_t n = 0;

	for (size_t i = 0; i < len; i++) {
		enum classic_item item = classic_reader_put(&reader, bytes[i]);

		if (item != CLASSIC_ITEM_NONE && n < sizeof(result) - 1)
			result[n++] = letters[item];
	}
	result[n] = '\0';
	return result;
}

#define assert_items(bytes, letters) assert_string_equal(items(bytes, sizeof(bytes) - 1), letters)

static void the_documented_example_is_what_is_written(void **state)
{
	struct classic_message m = {
		.kind = CLASSIC_RTA, .from = NONCE, .count = COUNT, .echo = 300};
	uint8_t buf[CLASSIC_MESSAGE_MAX], block[CLASSIC_BLOCK] = "Hello, world!";

	assert_int_equal(classic_message_write(buf, &m), sizeof(RTA) - 1);
	assert_memory_equal(buf, RTA, sizeof(RTA) - 1);
	assert_true(classic_message_parse(&m, buf + 5));
	assert_true(m.from == NONCE && m.count == COUNT && m.echo == 300);
	assert_string_equal(classic_message_name(m.kind), "RTA");
	classic_block_add_check(block, NONCE, COUNT);
	assert_memory_equal(block, BLOCK, CLASSIC_BLOCK);
}

static void one_direction_can_be_read_from_any_rta(void **state)
{
	assert_items(BLOCK "noise" RTA BLOCK, "MB");
	assert_items(RTA "\027Hello, \027world!\306\357", "MggB");
	assert_items(RTA BLOCK RTA BLOCK, "MBMB");
}

static void after_an_error_all_is_thrown_away_until_null_syn(void **state)
{
	assert_items(RTA BLOCK BLOCK BLOCK RTA BLOCK, "MBEMB");
	assert_items(RTA "Hel" RTA BLOCK, "MEMB");
	assert_items(RTA "\0" BLOCK, "ME");
	assert_items("\0\026x\0\026\031?\0\026\031A" RTA, "EEEM");
}

static void three_inits_are_seen_anywhere(void **state)
{
	assert_items("\030\030x\030\030", "");
	assert_items(RTA "Hel\030\030\030", "MEI");
	assert_items("\0\030\030\030", "I");
	assert_items("\0\026\031A\030\030\030", "EI");
}

static void a_block_fails_under_any_other_count(void **state)
{
	for (uint32_t count = 0; count < CLASSIC_MODULUS; count++) {
		uint8_t block[CLASSIC_BLOCK] = BLOCK;

		assert_int_equal(classic_block_valid(block, NONCE, count), count == COUNT);
		classic_block_add_check(block, NONCE, count);
		assert_false(classic_reserved(block[13]) || classic_reserved(block[14]));
	}
}

static void random_block(uint8_t *block, uint32_t from, uint32_t count, uint64_t *prng)
{
	for (size_t i = 0; i < CLASSIC_DATA; i++) {
		do
			block[i] = prng_next(prng);
		while (classic_reserved(block[i]));
	}
	classic_block_add_check(block, from, count);
}

/* Changes `count` different bytes: one bit of each, or any of its bits. */
static void damage(uint8_t *buf, size_t len, unsigned count, bool one_bit, uint64_t *prng)
{
	for (uint32_t done = 0; count > 0;) {
		uint64_t r = prng_next(prng);
		size_t at = (r >> 32) % len;

		if (done & 1U << at)
			continue;
		done |= 1U << at;
		buf[at] ^= one_bit ? 1U << r % 8 : 1 + r % 255;
		count--;
	}
}

static void a_message_shows_any_damage_to_four_bytes(void **state)
{
	uint64_t prng = 1;

	for (int i = 0; i < 200000; i++) {
		uint8_t buf[] = RTA;
		struct classic_message m;

		/* After the kind, which sets the length. */
		damage(buf + 6, sizeof(RTA) - 7, 1 + i % 4, i % 8 < 4, &prng);
		assert_false(classic_message_parse(&m, buf + 5));
	}
}

/* Whether READ takes wrong data from a damaged block that a sound one follows. */
static bool undetected(unsigned bytes, bool one_bit, uint64_t *prng)
{
	struct classic_reader reader = {.state = CLASSIC_READER_BLOCK};
	uint8_t wire[2 * CLASSIC_BLOCK], sent[CLASSIC_DATA];
	size_t lost = bytes == 0 ? prng_next(prng) % CLASSIC_BLOCK : sizeof(wire);

	reader.from = prng_next(prng) % CLASSIC_NONCES;
	random_block(wire, reader.from, 0, prng);
	random_block(wire + CLASSIC_BLOCK, reader.from, 1, prng);
	memcpy(sent, wire, sizeof(sent));
	damage(wire, CLASSIC_BLOCK, bytes, one_bit, prng);
	for (size_t i = 0; i < sizeof(wire); i++)
		if (i != lost && classic_reader_put(&reader, wire[i]) == CLASSIC_ITEM_BLOCK)
			return memcmp(reader.buf, sent, sizeof(sent)) != 0;
	return false;
}

/* BCCTERM_RUNS counts hundreds of thousands of blocks. */
static void about_one_badly_damaged_block_in_63001_passes(void **state)
{
	static const struct {
		const char *name;
		unsigned bytes;
		bool one_bit;
		double most; /* in 63,001; a byte that is turned to IGN is a byte lost */
	} kinds[] = {
		{"one bit", 1, true, 0.01},     {"two bits", 2, true, 0.02},
		{"three bits", 3, true, 1.5},   {"every byte", CLASSIC_BLOCK, false, 1},
		{"a byte lost", 0, false, 1.1},
	};
	const char *runs = getenv("BCCTERM_RUNS");
	long trials = 100000 * (runs != NULL ? strtol(runs, NULL, 0) : 3);
	uint64_t prng = 1;

	for (size_t i = 0; i < NELEM(kinds); i++) {
		double expected = kinds[i].most * (double)trials / 63001;
		long missed = 0;

		for (long n = 0; n < trials; n++)
			missed += undetected(kinds[i].bytes, kinds[i].one_bit, &prng);
		print_message("%s: %ld of %ld undetected\n", kinds[i].name, missed, trials);
		assert_true((double)missed <= 3 * expected + 1);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_documented_example_is_what_is_written),
		cmocka_unit_test(one_direction_can_be_read_from_any_rta),
		cmocka_unit_test(after_an_error_all_is_thrown_away_until_null_syn),
		cmocka_unit_test(three_inits_are_seen_anywhere),
		cmocka_unit_test(a_block_fails_under_any_other_count),
		cmocka_unit_test(a_message_shows_any_damage_to_four_bytes),
		cmocka_unit_test(about_one_badly_damaged_block_in_63001_passes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
