/*
 * The overlay, given any output, keys and reports. One screen model is fed what the overlay sends
 * to the terminal, and another only the program's output. In the end they must show the same.
 */
#include <locale.h>
#include <stdlib.h>
#include <string.h>

#include "common/overlay/overlay.h"
#include "common/overlay/screen.h"
#include "tests/fuzz/fuzz.h"

#define MEMORY_MAX (4 << 20)
#define FLOOD_MAX (20 << 10)
#define TICKS_MAX 200 /* each pending key has two deadlines */

static struct run {
	struct overlay *overlay;
	struct queue out;
	struct screen terminal, truth;
	usec now;
	size_t flooded;
	bool comparable;
} run;

static void show(void)
{
	uint8_t byte;

	while (run.out.len > 0) {
		queue_take(&run.out, &byte, 1);
		screen_feed(&run.terminal, &byte, 1);
	}
}

static void print(struct bytes text)
{
	/* REP repeats the last character printed, which may have been a prediction. */
	run.comparable &= memchr(text.data, 'b', text.len) == NULL;
	overlay_output(run.overlay, text.data, text.len, run.now);
	screen_feed(&run.truth, text.data, text.len);
}

static void wait_for(usec time)
{
	usec end = run.now + time, deadline;

	for (int ticks = 0; (deadline = overlay_deadline(run.overlay)) <= end; ticks++) {
		require(ticks < TICKS_MAX);
		run.now = deadline > run.now ? deadline : run.now;
		overlay_tick(run.overlay, run.now);
	}
	run.now = end;
}

static void type(struct bytes keys)
{
	overlay_keys(run.overlay, keys.data, keys.len, run.now);
}

/* These make the overlay's model less sure than `truth`, and it then assumes blank rows below. */
static void disturb(struct script *script)
{
	struct bytes text = script_until(script, '|');

	run.comparable = false;
	if (text.len == 1)
		overlay_lose_screen(run.overlay, text.data[0] & 1);
	else if (text.len == 2)
		overlay_resize(run.overlay, text.data[0] * 2, text.data[1] * 3);
	for (; text.len > 2 && run.flooded < FLOOD_MAX; run.flooded += text.len)
		overlay_output(run.overlay, text.data, text.len, run.now);
	queue_clear(&run.out);
}

static void step(struct script *script)
{
	uint8_t op = script_byte(script);
	struct bytes text;
	struct report report;

	switch (op) {
	case 'k':
		type(script_until(script, '|'));
		break;
	case 'e': /* keys, and after a round trip their echo */
		text = script_until(script, '|');
		type(text);
		wait_for(100 * MSEC);
		overlay_keys_arrived(run.overlay, 0, run.now);
		print(text);
		wait_for(20 * MSEC);
		break;
	case 'a':
		overlay_keys_arrived(run.overlay, script_byte(script) % 8, run.now);
		break;
	case 's':
		report = report_decode((uint32_t)script_byte(script) << 2 | REPORT_STATE);
		report.state.erase_key = 0177;
		overlay_set_state(run.overlay, &report.state);
		break;
	case 'w':
		wait_for(script_byte(script) * 10 * MSEC);
		break;
	case 'x':
		disturb(script);
		break;
	default:
		print(script_until(script, '|'));
	}
	show();
}

static void compare(void)
{
	const struct screen *a = &run.terminal, *b = &run.truth;

	require(a->cursor.x == b->cursor.x && a->cursor.y == b->cursor.y);
	require(pen_equal(&a->cursor.pen, &b->cursor.pen));
	require(a->modes == b->modes && a->vt.state == b->vt.state);
	for (unsigned y = 0; y < a->grid.rows; y++) {
		for (unsigned x = 0; x < a->grid.cols; x++) {
			const struct cell *got = grid_cell(&a->grid, y, x);
			const struct cell *wanted = grid_cell(&b->grid, y, x);

			/*
			 * Terminals differ in what is left of a wide character that is cut
			 * in half.
			 */
			require(wanted->code == CELL_UNKNOWN ||
				(cell_same_text(got, wanted) &&
				 pen_equal(&got->pen, &wanted->pen)));
		}
	}
}

void fuzz_one(struct script *script)
{
	size_t memory = fuzz_memory();
	bool reported = script_byte(script) != 'u';
	unsigned cols = 2 + script_byte(script) % 40, rows = 4;

	require(MB_CUR_MAX > 1 || setlocale(LC_CTYPE, "C.UTF-8") != NULL);
	run = (struct run){.now = SEC, .comparable = true};
	run.overlay = overlay_create(&run.out, reported);
	overlay_resize(run.overlay, rows, cols);
	overlay_keys_arrived(run.overlay, 0, run.now);
	screen_init(&run.terminal, rows, cols);
	screen_init(&run.truth, rows, cols);
	while (script->left > 0)
		step(script);
	require(fuzz_memory() < memory + MEMORY_MAX);
	overlay_destroy(run.overlay);
	show();
	if (run.comparable)
		compare();
	screen_finish(&run.terminal);
	screen_finish(&run.truth);
}
