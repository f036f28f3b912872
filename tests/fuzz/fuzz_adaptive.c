/*
 * The adaptive EFCL. A forgery is a side's latest frame of some type, edited and checked anew.
 * With RADIO, the input also chooses an alphabet, and half duplex or a console.
 */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/wire/crc32c.h"
#include "common/efcl/adaptive/wire/frame.h"
#include "tests/fuzz/tap.h"

#define MODEL_MAX 64 /* bytes kept of a frame: all but a block's data */
#define CHECK_LEN 4
#define TAG_HELLO 0xc0
#define RADIO_RATE 120 /* bytes a second, in place of a rate that is unknown */

static struct side {
	uint32_t key;
	struct model {
		uint8_t body[MODEL_MAX];
		size_t len;
	} models[FRAME_NOISE + 1];
} sides[2];

static uint8_t body[FRAME_WIRE_MAX];
static enum efcl_alphabet alphabet;

static void learn(struct side *side, const uint8_t *wire, size_t len)
{
	struct frame frame;
	struct model *model;

	if (len == 0 || len >= FRAME_WIRE_MAX ||
	    !frame_decode(&frame, body, wire, len, side->key, alphabet))
		return;
	if (frame.type == FRAME_HELLO && frame.hello.to != 0)
		side->key = frame_key(frame.hello.from, frame.hello.to);
	model = &side->models[frame.type];
	model->len = MIN(alphabet_decode(alphabet, body, wire, len) - CHECK_LEN, MODEL_MAX);
	memcpy(model->body, body, model->len);
}

static void watch(int side, const uint8_t *wire, size_t len)
{
	struct script frames = {wire, len};

	while (frames.left > 0) {
		struct bytes frame = script_until(&frames, 0);

		for (size_t i = 0; i < frame.len; i++)
			require(alphabet_has(alphabet, frame.data[i]));
		learn(&sides[side], frame.data, frame.len);
	}
}

/* The script's bytes are added to the model's, so that small ones stay near the truth. */
static size_t forge(int side, struct script *script, uint8_t wire[TAP_FORGERY_MAX])
{
	uint8_t how = script_byte(script);
	const struct model *model = &sides[side].models[how % (FRAME_NOISE + 1)];
	size_t len = how < 0x80 ? model->len : script_number(script);
	size_t at = script_byte(script) % MODEL_MAX;
	struct bytes edit = script_take(script, script_byte(script) % 32);
	uint32_t check;

	len = MIN(MAX(len, at + edit.len), FRAME_BODY_MAX);
	memset(body, 0, len + 1);
	memcpy(body, model->body, model->len);
	for (size_t i = 0; i < edit.len; i++)
		body[at + i] += edit.data[i];
	check = crc32c(body[0] == TAG_HELLO ? 0 : sides[side].key, body, len);
	for (int i = 0; i < CHECK_LEN; i++)
		body[len++] = (uint8_t)(check >> 8 * i);
	len = alphabet_encode(alphabet, wire, body, len);
	wire[len] = 0;
	return len + 1;
}

static void show_console(void *arg, const uint8_t *text, size_t len)
{
	fuzz_touch(text, len);
}

static void configure_radio(struct efcl_config *config, struct script *script)
{
	uint8_t choice = script_byte(script);

	config->rate = config->rate > 0 ? config->rate : RADIO_RATE;
	config->half_duplex = choice & 1;
	config->idle_duty = config->half_duplex && choice & 2 ? 0.05 : 0;
	config->console = !config->half_duplex && choice & 2 ? show_console : NULL;
	config->alphabet = alphabet = (choice >> 2) % (EFCL_7BIT + 1);
}

void fuzz_one(struct script *script)
{
	static const struct forger forger = {EFCL_ADAPTIVE, watch, forge,
					     RADIO ? configure_radio : NULL};

	memset(sides, 0, sizeof(sides));
	tap_run(&forger, script);
}
