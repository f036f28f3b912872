/* The adaptive EFCL. A forgery is a side's latest frame of some type, edited and checked anew. */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/wire/cobs.h"
#include "common/efcl/adaptive/wire/crc32c.h"
#include "common/efcl/adaptive/wire/frame.h"
#include "tests/fuzz/tap.h"

#define MODEL_MAX 64 /* bytes kept of a frame: all but a block's data */
#define CHECK_LEN 4
#define TAG_HELLO 0xc0

static struct side {
	uint32_t key;
	struct model {
		uint8_t body[MODEL_MAX];
		size_t len;
	} models[FRAME_NOISE + 1];
} sides[2];

static uint8_t body[FRAME_WIRE_MAX];

static void learn(struct side *side, const uint8_t *wire, size_t len)
{
	struct frame frame;
	struct model *model;

	if (len == 0 || len >= FRAME_WIRE_MAX ||
	    !frame_decode(&frame, body, wire, len, side->key, EFCL_8BIT))
		return;
	if (frame.type == FRAME_HELLO && frame.hello.to != 0)
		side->key = frame_key(frame.hello.from, frame.hello.to);
	model = &side->models[frame.type];
	model->len = MIN(cobs_decode(body, wire, len) - CHECK_LEN, MODEL_MAX);
	memcpy(model->body, body, model->len);
}

static void watch(int side, const uint8_t *wire, size_t len)
{
	struct script frames = {wire, len};

	while (frames.left > 0) {
		struct bytes frame = script_until(&frames, 0);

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
	len = cobs_encode(wire, body, len);
	wire[len] = 0;
	return len + 1;
}

void fuzz_one(struct script *script)
{
	static const struct forger forger = {EFCL_ADAPTIVE, watch, forge};

	memset(sides, 0, sizeof(sides));
	tap_run(&forger, script);
}
