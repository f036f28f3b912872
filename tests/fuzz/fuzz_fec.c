/* Error correction: any bytes, true packets with any damage, and any report of noise. */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/fec/protector.h"
#include "tests/fuzz/fuzz.h"

#define KEY 7
#define DATA_MAX 1500
#define STEPS_MAX 40

static struct efcl_config config;
static struct fec_reader reader;
static struct frame_writer writer;
static struct protector protector;
static usec now;

static uint8_t wire[2 * FRAME_WIRE_MAX];
static size_t taken;

/* A block's data follows from its offset, so a wrong repair would be seen. */
static uint8_t data_byte(uint32_t offset, size_t i)
{
	return (uint8_t)(offset * (i + 1) >> 3);
}

static bool take(void *arg, const uint8_t *bytes, size_t len, usec when)
{
	static uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	if (!frame_decode(&frame, body, bytes, len, KEY, config.alphabet))
		return false;
	for (size_t i = 0; frame.type == FRAME_BLOCK && i < frame.block.len; i++)
		require(frame.block.data[i] == data_byte(frame.block.offset, i));
	taken++;
	return true;
}

static void note(void *arg, const struct fec_outcome *outcome, usec when)
{
	if (outcome->shape != NULL)
		fuzz_touch(outcome->prefix, outcome->prefix_len);
	fuzz_touch(outcome->frame, MIN(outcome->frame_len, FRAME_WIRE_MAX));
	protector_count(&protector, outcome, when);

	double rate = damage_bit_error_rate(&protector.damage);

	require(rate >= 0 && rate < 1);
}

static void hear_report(struct script *script)
{
	struct frame_noise noise = {.clump_size = script_byte(script)};

	for (size_t i = 0; i < FRAME_NOISE_RATES; i++)
		noise.rates[i] = script_byte(script);
	protector_hear(&protector, &noise, now);
	protector_plan(&protector, EFCL_FILL_MIN + script_number(script) % FRAME_BLOCK_MAX, 0.01,
		       SEC);
	require(protector_block(&protector, EFCL_FILL_MIN) > 0);
}

/* Each edit changes, drops or adds a byte. */
static size_t spoil(struct script *script, size_t len, unsigned edits)
{
	for (; edits > 0 && len > 1; edits--) {
		size_t place = script_number(script) % len;
		uint8_t how = script_byte(script);

		if (how == 0)
			memmove(wire + place, wire + place + 1, --len - place);
		else if (how == 1)
			memmove(wire + place + 1, wire + place, len++ - place);
		else
			wire[place] ^= how;
	}
	return len;
}

static void send_block(struct script *script)
{
	uint8_t data[DATA_MAX];
	struct frame frame = {FRAME_BLOCK, .block = {.offset = script_byte(script), .data = data}};

	frame.block.len = 1 + script_number(script) % DATA_MAX;
	for (size_t i = 0; i < frame.block.len; i++)
		data[i] = data_byte(frame.block.offset, i);
	frame_writer_begin(&writer, wire);
	frame_writer_put_zeros(&writer, 1, now);
	frame_writer_put(&writer, &frame, KEY, now);
	for (size_t i = 0; i < writer.len; i++)
		require(wire[i] == 0 || alphabet_has(config.alphabet, wire[i]));

	unsigned edits = script_byte(script) % 64;
	size_t before = taken;

	fec_reader_feed(&reader, wire, spoil(script, writer.len, edits), now);
	require(edits > 0 || taken > before);
}

void fuzz_one(struct script *script)
{
	static const struct fec_reader_user user = {take, note};

	now = 0;
	config = (struct efcl_config){.alphabet = script_byte(script) % 3};
	fec_reader_init(&reader, &config, &user, NULL, now);
	frame_writer_init(&writer, &config, now);
	protector_init(&protector, &config, &writer, now);
	protector_agree(&protector, true);
	protector_set_touch(&protector, true, now);
	for (int step = 0; step < STEPS_MAX && script->left > 0; step++) {
		uint8_t verb = script_byte(script);

		now += (verb >> 2) * (verb >> 2) * MSEC / 8;
		if (verb % 4 == 0) {
			struct bytes bytes = script_take(script, script_byte(script));

			fec_reader_feed(&reader, bytes.data, bytes.len, now);
		} else if (verb % 4 == 1) {
			hear_report(script);
		} else if (verb % 4 == 2) {
			send_block(script);
		} else {
			frame_writer_begin(&writer, wire);
			protector_report(&protector, &writer, KEY, now);
		}
	}
}
