/* The console's sorter, a case at a time. tests/sim/test_console.c has it in a whole link. */
#include <string.h>

#include "common/efcl/adaptive/console/scrambler.h"
#include "common/efcl/adaptive/console/sorter.h"
#include "common/efcl/adaptive/console/text.h"
#include "common/efcl/prng.h"
#include "tests/unit/unit.h"

#define KEY 1974
#define SECRET "a SECRET that only its call may see, in the plainest of words\r\nand a SECRET again"
#define MESSAGE "[    5.123456] mmc0: card removed\r\n"

static struct sorter sorter;
static usec now;
static char shown[4096];
static size_t shown_len;

static bool is_frame(void *arg, const uint8_t *bytes, size_t len)
{
	uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	return frame_decode(&frame, body, bytes, len, KEY, EFCL_8BIT);
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	assert_true(shown_len + len < sizeof(shown));
	memcpy(shown + shown_len, text, len);
	shown_len += len;
}

static void begin(struct sorter_facts facts)
{
	static const struct sorter_user user = {is_frame, on_text};

	sorter_init(&sorter, EFCL_8BIT, 11520, &user, NULL);
	sorter_set_facts(&sorter, facts);
	now = 1000 * SEC;
	shown_len = 0;
}

static void feed(const void *bytes, size_t len)
{
	sorter_feed(&sorter, bytes, len, now);
}

static void feed_text(const char *text)
{
	feed(text, strlen(text));
}

static void let_pass(usec duration)
{
	usec until = now + duration;

	while ((now = sorter_deadline(&sorter)) <= until)
		sorter_advance(&sorter, now);
	now = until;
}

static void assert_shown(const char *text)
{
	shown[shown_len] = '\0';
	assert_string_equal(shown, text);
	assert_int_equal(shown_len, strlen(text));
	shown_len = 0;
}

/* A block of SECRET, with its delimiter. */
static size_t make_block(uint8_t out[FRAME_WIRE_MAX], bool scrambled)
{
	static uint8_t room[FRAME_BLOCK_MAX];
	struct frame frame = {FRAME_BLOCK, .block = {.offset = 0x4142,
						     .data = (const uint8_t *)SECRET,
						     .len = strlen(SECRET)}};

	if (scrambled)
		frame.block = scrambler_apply(&frame.block, KEY, room);
	return frame_encode(out, &frame, KEY, EFCL_8BIT);
}

static void test_text_at_any_place_in_a_block_is_found_exactly(void **state)
{
	static const char *const texts[] = {MESSAGE, "no stamp\r\n", "nor a carriage return\n"};
	uint8_t block[FRAME_WIRE_MAX];

	for (int i = 0; i < 6; i++) {
		size_t len = make_block(block, i % 2);

		begin((struct sorter_facts){.linked = true, .scrambled = i % 2});
		for (size_t at = 0; at < len; at++) {
			feed(block, at);
			feed_text(texts[i / 2]);
			feed(block + at, len - at);
			/* Where the block too ends a line just before, either line would fit. */
			if (i % 2 == 1 || at < 2 || memchr(block + at - 2, '\r', 3) == NULL)
				assert_shown(texts[i / 2]);
			shown_len = 0;
		}
	}
}

static void test_no_damage_to_a_byte_of_a_block_shows_any_of_it(void **state)
{
	uint8_t block[FRAME_WIRE_MAX];

	for (int scrambled = 0; scrambled < 2; scrambled++) {
		size_t len = make_block(block, scrambled);

		begin((struct sorter_facts){.linked = true, .scrambled = scrambled});
		for (size_t at = 0; at < len; at++) {
			for (const char *noise = "x\x80"; *noise != '\0'; noise++) {
				for (size_t lost = 0; lost < 2; lost++) {
					feed(block, at);
					feed(noise, 1);
					feed(block + at + lost, len - at - lost);
					let_pass(SEC);
				}
			}
		}
		assert_shown("");
	}
}

/* A plain block whose header and check happen to be text too, and whose check ends in `last`. */
static size_t make_block_of_text(uint8_t out[FRAME_WIRE_MAX], uint8_t last)
{
	char data[] = SECRET;
	struct frame frame = {
		FRAME_BLOCK,
		.block = {.offset = 0x4142, .data = (const uint8_t *)data, .len = strlen(data)}};
	uint64_t prng = 1;

	for (;;) {
		size_t len = frame_encode(out, &frame, KEY, EFCL_8BIT);

		if (out[len - 2] == last && text_len(text_next_run(out, out + len)) == len - 1)
			return len;
		data[prng_next(&prng) % 8] = (char)prng_between(&prng, 'a', 'z');
	}
}

static void test_a_damaged_block_that_is_all_text_is_not_shown(void **state)
{
	static const uint8_t noise[] = {'x', '\n', 0x80, 0};
	uint8_t three[3 * FRAME_WIRE_MAX];

	for (int i = 0; i < 2; i++) {
		size_t start = make_block(three, false);
		size_t end = start + make_block_of_text(three + start, i == 0 ? '*' : '\n');
		size_t len = end + make_block(three + end, false);

		begin((struct sorter_facts){.linked = true});
		for (size_t at = start - 1; at < end; at++) {
			for (size_t n = 0; n <= sizeof(noise); n++) {
				bool lost = n == sizeof(noise);

				/* Without its length, what ends in LF is like any line. */
				if (i == 1 && (at == start || (!lost && noise[n] == 0)))
					continue;
				feed(three, at);
				feed(noise + n, !lost);
				feed(three + at + 1, len - at - 1);
				let_pass(SEC);
				assert_shown("");
			}
		}
	}
}

static void test_a_line_between_plain_blocks_is_shown_whatever_follows_it(void **state)
{
	uint8_t block[FRAME_WIRE_MAX];
	size_t len = make_block(block, false);

	begin((struct sorter_facts){.linked = true});
	for (int i = 0; i < 4; i++) {
		feed_text("no stamp\r\n");
		feed("", i % 2);
		feed(block, i / 2 * len);
		let_pass(200 * MSEC);
		assert_shown("no stamp\r\n");
	}
}

static void test_a_panic_that_cuts_a_block_short_is_shown_without_it(void **state)
{
	static const char *const panics[] = {
		MESSAGE "[    5.200000] ---[ end Kernel panic ]---",
		"Kernel panic - not syncing: Fatal exception\r\nRebooting in 5 seconds..",
	};
	uint8_t block[FRAME_WIRE_MAX];

	for (int i = 0; i < 4; i++) {
		size_t len = make_block(block, i % 2);

		for (size_t at = 0; at < len; at++) {
			begin((struct sorter_facts){.linked = true, .scrambled = i % 2});
			feed(block, at);
			feed_text(panics[i / 2]);
			let_pass(200 * MSEC);
			assert_shown(panics[i / 2]);
		}
	}
}

static void test_a_line_that_comes_slowly_goes_on_where_it_stopped(void **state)
{
	begin((struct sorter_facts){.linked = true, .scrambled = true});
	feed_text(".");
	let_pass(SEC);
	assert_shown("");
	feed_text("[    5.123456] Waiting for the root device");
	for (int i = 0; i < 3; i++) {
		let_pass(SEC);
		feed_text(".");
	}
	let_pass(SEC);
	assert_shown("[    5.123456] Waiting for the root device...");
}

static void test_a_greeting_is_hidden_even_with_a_message_in_it(void **state)
{
	struct frame frame = {FRAME_HELLO, .hello = {.version = 1, .host = true, .from = 7}};
	uint8_t hello[FRAME_WIRE_MAX];
	size_t len = frame_encode(hello, &frame, 0, EFCL_8BIT);

	begin((struct sorter_facts){.scrambled = true});
	feed_text("$ ");
	assert_shown("$ ");
	feed("", 1);
	feed(hello, 16);
	feed_text(MESSAGE);
	feed(hello + 16, len - 16);
	assert_shown(MESSAGE);

	let_pass(SEC);
	feed("\xff\0z", 3);
	assert_int_equal(shown_len, 3);
}

static void test_scrambling_does_not_depend_on_how_blocks_are_cut(void **state)
{
	static uint8_t whole[FRAME_BLOCK_MAX], part[FRAME_BLOCK_MAX];
	struct frame_block block = {.offset = 0x17ff3, .data = (const uint8_t *)SECRET, .len = 40};

	block = scrambler_apply(&block, KEY, whole);
	assert_memory_not_equal(whole, SECRET, 8);
	/* Only the offset's low 15 bits reach the receiver. */
	block = (struct frame_block){.offset = 0x7ff3 + 10, .data = whole + 10, .len = 30};
	assert_memory_equal(scrambler_apply(&block, KEY, part).data, &SECRET[10], 30);
}

static void test_random_bytes_reach_n_bits_of_evidence_once_in_2_to_the_n(void **state)
{
	static uint8_t bytes[1 << 20];
	uint64_t prng = 1;

	for (unsigned bits = 7; bits <= 8; bits++) {
		const uint8_t *end = bytes + sizeof(bytes);
		unsigned reached = 0;

		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = (uint8_t)(prng_next(&prng) % (1U << bits));
		for (struct text run = text_next_run(bytes, end); run.start < end;
		     run = text_next_run(run.end, end))
			reached += text_evidence(run, bits) >= 12;
		assert_in_range(reached, 1, sizeof(bytes) >> 12);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_text_at_any_place_in_a_block_is_found_exactly),
		cmocka_unit_test(test_no_damage_to_a_byte_of_a_block_shows_any_of_it),
		cmocka_unit_test(test_a_damaged_block_that_is_all_text_is_not_shown),
		cmocka_unit_test(test_a_line_between_plain_blocks_is_shown_whatever_follows_it),
		cmocka_unit_test(test_a_panic_that_cuts_a_block_short_is_shown_without_it),
		cmocka_unit_test(test_a_line_that_comes_slowly_goes_on_where_it_stopped),
		cmocka_unit_test(test_a_greeting_is_hidden_even_with_a_message_in_it),
		cmocka_unit_test(test_scrambling_does_not_depend_on_how_blocks_are_cut),
		cmocka_unit_test(test_random_bytes_reach_n_bits_of_evidence_once_in_2_to_the_n),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
