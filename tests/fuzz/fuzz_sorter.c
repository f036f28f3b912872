/* The console's sorter. An input is bytes, frames with text put in them, pauses and facts. */
#include <string.h>

#include "common/buffer.h"
#include "common/efcl/adaptive/console/sorter.h"
#include "tests/fuzz/fuzz.h"

#define KEY 1974
#define FED_MAX 100000 /* enough to fill the sorter several times */
#define DELAY_MAX (500 * MSEC)

static struct {
	struct sorter sorter;
	usec now;
	struct buffer unshown; /* what has been fed since the last byte that was shown */
	size_t fed;
} run;

static bool is_frame(void *arg, const uint8_t *bytes, size_t len)
{
	static uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	require(memchr(bytes, 0, len) == NULL);
	return frame_decode(&frame, body, bytes, len, KEY, run.sorter.alphabet);
}

/* Nothing is made up, shown twice or shown out of order. */
static void on_text(void *arg, const uint8_t *text, size_t len)
{
	require(len > 0);
	for (size_t i = 0; i < len; i++) {
		uint8_t fed;

		do
			require(buffer_take(&run.unshown, &fed, 1) == 1);
		while ((fed ^ text[i]) & alphabet_bits(run.sorter.alphabet));
	}
}

static void feed(const uint8_t *bytes, size_t len)
{
	buffer_add(&run.unshown, bytes, len);
	run.fed += len;
	sorter_feed(&run.sorter, bytes, len, run.now);
}

static void let_pass(usec duration)
{
	usec until = run.now + duration, next;

	for (int steps = 0; (next = sorter_deadline(&run.sorter)) <= until; steps++) {
		require(steps < 8);
		run.now = next > run.now ? next : run.now;
		sorter_advance(&run.sorter, run.now);
	}
	run.now = until;
}

static void feed_frame(struct script *script)
{
	static uint8_t wire[FRAME_WIRE_MAX];
	struct bytes data = script_take(script, script_byte(script));
	struct frame frame = {FRAME_BLOCK, .block = {.data = data.data, .len = data.len}};
	struct bytes text;
	size_t len, at;

	if (data.len == 0)
		frame = (struct frame){FRAME_HELLO, .hello = {.from = 1}};
	len = frame_encode(wire, &frame, KEY, run.sorter.alphabet);
	at = script_byte(script) % len;
	text = script_take(script, script_byte(script));
	feed(wire, at);
	feed(text.data, text.len);
	feed(wire + at, len - at);
}

void fuzz_one(struct script *script)
{
	static const struct sorter_user user = {is_frame, on_text};

	run.now = 1000 * SEC;
	run.fed = 0;
	sorter_init(&run.sorter, (enum efcl_alphabet)(script_byte(script) % 3), 11520, &user, NULL);
	while (script->left > 0 && run.fed < FED_MAX) {
		uint8_t op = script_byte(script), count = script_byte(script);
		struct bytes bytes;

		if (op % 4 == 0) {
			sorter_set_facts(&run.sorter,
					 (struct sorter_facts){count & 1, count & 2, count & 4});
		} else if (op % 4 == 1) {
			bytes = script_take(script, count);
			for (int times = op < 0xf0 ? 1 : 100; times > 0; times--)
				feed(bytes.data, bytes.len);
		} else if (op % 4 == 2) {
			feed_frame(script);
		} else {
			let_pass(count * 5 * MSEC);
		}
	}
	let_pass(DELAY_MAX);
	require(sorter_deadline(&run.sorter) == NEVER);
	buffer_free(&run.unshown);
}
