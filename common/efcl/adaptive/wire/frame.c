#include "common/efcl/adaptive/wire/frame.h"

#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/wire/crc32c.h"
#include "common/efcl/hello_text.h"

#define CHECK_LEN 4
#define POLL_LEN 3
#define NEAR_BITS 15
#define FAR_BITS 22
#define COUNT_BITS 28

/* A frame's first byte. Below TAG_FAR it begins a block with the short header. */
enum {
	TAG_FAR = 0x80,
	TAG_HELLO = HELLO_TAG,
	TAG_POLL = 0xc1,
	TAG_DCC_TURN = 0xc2,
	TAG_HOST_TURN = 0xc3,
	TAG_PADDING = 0xc4,
	TAG_NOISE = 0xc5,
	TAG_STATUS = 0xc8,

	STATUS_TOP = 1,
	STATUS_ANSWER = 2,
	STATUS_TIMED = 4,
	STATUS_FLAGS = 7,
};

enum {
	HELLO_HOST = 1,
	HELLO_CALL = 2,
	HELLO_HALF_DUPLEX = 4,

	TURN_MORE = 0x80,
};

#define WORD_LEN (sizeof(HELLO_WORD) - 1)
#define XOFF_XON 0x1311 /* in this order, so that a line that obeys them is left running */

static uint32_t low_bits(uint64_t value, unsigned bits)
{
	return (uint32_t)value & ((1U << bits) - 1);
}

int32_t frame_distance(uint64_t reference, uint32_t low, unsigned bits)
{
	uint32_t half = 1U << (bits - 1);

	return (int32_t)low_bits(low - reference + half, bits) - (int32_t)half;
}

int64_t frame_block_offset(const struct frame_block *block, int64_t received)
{
	return received +
	       frame_distance((uint64_t)received, block->offset, block->far ? FAR_BITS : NEAR_BITS);
}

static uint8_t *put(uint8_t *out, uint64_t value, int len)
{
	while (len-- > 0)
		*out++ = (uint8_t)(value >> 8 * len);
	return out;
}

static uint8_t *put_count(uint8_t *out, uint32_t count)
{
	for (count = MIN(count, (1U << COUNT_BITS) - 1); count >= 0x80; count >>= 7)
		*out++ = (uint8_t)(count | 0x80);
	*out++ = (uint8_t)count;
	return out;
}

static uint8_t *put_block(uint8_t *out, const struct frame_block *block)
{
	if (block->far)
		out = put(out, TAG_FAR << 16 | low_bits(block->offset, FAR_BITS), 3);
	else
		out = put(out, low_bits(block->offset, NEAR_BITS), 2);
	return mempcpy(out, block->data, block->len);
}

static uint8_t *put_status(uint8_t *out, const struct frame_status *status)
{
	*out++ = TAG_STATUS | (status->top ? STATUS_TOP : 0) |
		 (status->answer ? STATUS_ANSWER : 0) | (status->timed ? STATUS_TIMED : 0);
	out = put(out, status->received, 3);
	if (status->answer)
		out = put(out, status->poll, 2);
	if (status->timed)
		out = put_count(put(out, status->arrived, 3), status->held);
	if (status->gap_count > 0)
		out = put_count(out, status->skip);
	for (size_t i = 0; i < status->gap_count; i++)
		out = put_count(put_count(out, status->gaps[i].missing), status->gaps[i].present);
	return out;
}

static uint8_t *put_hello(uint8_t *out, const struct frame_hello *hello)
{
	*out++ = TAG_HELLO;
	out = mempcpy(out, HELLO_WORD, WORD_LEN);
	*out++ = hello->version;
	*out++ = hello->oldest_version;
	*out++ = (hello->host ? HELLO_HOST : 0) | (hello->call ? HELLO_CALL : 0) |
		 (hello->half_duplex ? HELLO_HALF_DUPLEX : 0);
	out = put(out, hello->features, 2);
	out = put(put(out, hello->from, 8), hello->to, 8);
	return hello->tests_xon ? put(out, XOFF_XON, 2) : out;
}

static uint8_t *put_turn(uint8_t *out, const struct frame_turn *turn)
{
	*out++ = turn->host ? TAG_HOST_TURN : TAG_DCC_TURN;
	*out++ = (turn->more ? TURN_MORE : 0) | (turn->number & ~TURN_MORE);
	if (turn->host)
		out = put_count(out, turn->wait);
	return turn->zeros > 0 ? put_count(out, turn->zeros) : out;
}

uint32_t frame_key(uint64_t from, uint64_t to)
{
	uint8_t both[16];

	put(put(both, from, 8), to, 8);
	return crc32c(0, both, sizeof(both));
}

/* The low byte goes first, which keeps the CRC's guarantee for bursts that reach into it. */
static void put_check(uint8_t *out, const uint8_t *body, size_t len, uint32_t key)
{
	bool keyed = body[0] != TAG_HELLO && body[0] != TAG_DCC_TURN && body[0] != TAG_HOST_TURN;

	put(out, __builtin_bswap32(crc32c(keyed ? key : 0, body, len)), CHECK_LEN);
}

static uint8_t *put_body(uint8_t *out, const struct frame *frame)
{
	switch (frame->type) {
	case FRAME_BLOCK:
		return put_block(out, &frame->block);
	case FRAME_STATUS:
		return put_status(out, &frame->status);
	case FRAME_POLL:
		return put(put(out, TAG_POLL, 1), frame->poll, 2);
	case FRAME_HELLO:
		return put_hello(out, &frame->hello);
	case FRAME_TURN:
		return put_turn(out, &frame->turn);
	case FRAME_NOISE:
		out = mempcpy(put(out, TAG_NOISE, 1), frame->noise.rates, FRAME_NOISE_RATES);
		return put(out, frame->noise.clump_size, 1);
	default:
		return mempcpy(put(out, TAG_PADDING, 1), frame->padding.data, frame->padding.len);
	}
}

size_t frame_encode(uint8_t out[FRAME_WIRE_MAX], const struct frame *frame, uint32_t key,
		    enum efcl_alphabet alphabet)
{
	uint8_t body[FRAME_BODY_MAX];
	size_t len = (size_t)(put_body(body, frame) - body);

	put_check(body + len, body, len, key);
	len = alphabet_encode(alphabet, out, body, len + CHECK_LEN);
	out[len] = 0;
	return len + 1;
}

size_t frame_encode_label(uint8_t *out, enum efcl_alphabet alphabet)
{
	if (alphabet == EFCL_8BIT)
		return 0;
	memcpy(out, HELLO_WORD, WORD_LEN);
	out[WORD_LEN] = alphabet == EFCL_7BIT ? HELLO_7BIT : HELLO_NO_XON;
	out[WORD_LEN + 1] = 0;
	return WORD_LEN + 2;
}

enum efcl_alphabet frame_decode_label(const uint8_t *in, size_t len)
{
	if (len != WORD_LEN + 1 || memcmp(in, HELLO_WORD, WORD_LEN) != 0)
		return EFCL_8BIT;
	if (in[WORD_LEN] == HELLO_7BIT)
		return EFCL_7BIT;
	return in[WORD_LEN] == HELLO_NO_XON ? EFCL_NO_XON : EFCL_8BIT;
}

/* Reading past the end gives zeros and sets `bad`. */
struct cursor {
	const uint8_t *next, *end;
	bool bad;
};

static uint64_t get(struct cursor *in, int len)
{
	uint64_t value = 0;

	if (in->end - in->next < len) {
		in->bad = true;
		return 0;
	}
	while (len-- > 0)
		value = value << 8 | *in->next++;
	return value;
}

static uint32_t get_count(struct cursor *in)
{
	uint32_t count = 0;

	for (unsigned shift = 0; shift < COUNT_BITS; shift += 7) {
		uint32_t byte = (uint32_t)get(in, 1);

		count |= (byte & 0x7f) << shift;
		if (byte < 0x80)
			return count;
	}
	in->bad = true;
	return 0;
}

static void get_block(struct cursor *in, struct frame_block *block)
{
	block->far = *in->next >= TAG_FAR;
	block->offset = low_bits(get(in, block->far ? 3 : 2), FAR_BITS);
	block->data = in->next;
	block->len = (size_t)(in->end - in->next);
	in->bad |= block->len == 0 || block->len > FRAME_BLOCK_MAX;
}

static void get_status(struct cursor *in, struct frame_status *status)
{
	uint64_t tag = get(in, 1);

	*status = (struct frame_status){
		.top = tag & STATUS_TOP,
		.answer = tag & STATUS_ANSWER,
		.timed = tag & STATUS_TIMED,
		.received = (uint32_t)get(in, 3),
	};
	if (status->answer)
		status->poll = (uint16_t)get(in, 2);
	if (status->timed) {
		status->arrived = (uint32_t)get(in, 3);
		status->held = get_count(in);
	}
	if (in->next < in->end)
		status->skip = get_count(in);
	for (; in->next < in->end && status->gap_count < FRAME_GAPS_MAX; status->gap_count++) {
		status->gaps[status->gap_count].missing = get_count(in);
		status->gaps[status->gap_count].present = get_count(in);
	}
	in->bad |= in->next < in->end;
}

/* A later version may add fields at the end. */
static void get_hello(struct cursor *in, struct frame_hello *hello)
{
	for (size_t i = 0; i < WORD_LEN; i++)
		if (get(in, 1) != (uint8_t)HELLO_WORD[i])
			in->bad = true;
	hello->version = (uint8_t)get(in, 1);
	hello->oldest_version = (uint8_t)get(in, 1);

	uint64_t flags = get(in, 1);

	hello->host = flags & HELLO_HOST;
	hello->call = flags & HELLO_CALL;
	hello->half_duplex = flags & HELLO_HALF_DUPLEX;
	hello->features = (uint16_t)get(in, 2);
	hello->from = get(in, 8);
	hello->to = get(in, 8);
	hello->tests_xon = in->end - in->next >= 2 && get(in, 2) == XOFF_XON;
	in->bad |= hello->from == 0;
}

static void get_turn(struct cursor *in, struct frame_turn *turn)
{
	bool host = get(in, 1) == TAG_HOST_TURN;
	uint8_t number = (uint8_t)get(in, 1);

	*turn = (struct frame_turn){
		.host = host, .more = number & TURN_MORE, .number = number & ~TURN_MORE};
	if (host)
		turn->wait = get_count(in);
	if (in->next < in->end)
		turn->zeros = get_count(in);
}

static void get_noise(struct cursor *in, struct frame_noise *noise)
{
	in->next++;
	for (size_t i = 0; i < FRAME_NOISE_RATES; i++)
		noise->rates[i] = (uint8_t)get(in, 1);
	noise->clump_size = (uint8_t)get(in, 1);
}

static void get_body(struct cursor *in, struct frame *frame)
{
	uint8_t tag = *in->next;

	if (tag < TAG_HELLO) {
		frame->type = FRAME_BLOCK;
		get_block(in, &frame->block);
	} else if ((tag & ~STATUS_FLAGS) == TAG_STATUS) {
		frame->type = FRAME_STATUS;
		get_status(in, &frame->status);
	} else if (tag == TAG_POLL) {
		frame->type = FRAME_POLL;
		frame->poll = (uint16_t)get(in, 3);
	} else if (tag == TAG_HELLO) {
		frame->type = FRAME_HELLO;
		in->next++;
		get_hello(in, &frame->hello);
	} else if (tag == TAG_DCC_TURN || tag == TAG_HOST_TURN) {
		frame->type = FRAME_TURN;
		get_turn(in, &frame->turn);
	} else if (tag == TAG_NOISE) {
		frame->type = FRAME_NOISE;
		get_noise(in, &frame->noise);
	} else {
		frame->padding = (struct frame_block){.data = in->next + 1,
						      .len = (size_t)(in->end - in->next - 1)};
		frame->type = FRAME_UNKNOWN;
	}
}

bool frame_decode(struct frame *frame, uint8_t body[FRAME_WIRE_MAX], const uint8_t *in, size_t len,
		  uint32_t key, enum efcl_alphabet alphabet)
{
	uint8_t check[CHECK_LEN];

	len = len < FRAME_WIRE_MAX ? alphabet_decode(alphabet, body, in, len) : 0;
	if (len <= CHECK_LEN)
		return false;
	len -= CHECK_LEN;
	put_check(check, body, len, key);
	if (memcmp(check, body + len, CHECK_LEN) != 0)
		return false;

	struct cursor cursor = {.next = body, .end = body + len};

	get_body(&cursor, frame);
	return !cursor.bad;
}

bool frame_looks_like_poll(const uint8_t *in, size_t len, enum efcl_alphabet alphabet)
{
	uint8_t body[ALPHABET_SIZE(POLL_LEN + CHECK_LEN)];

	return len <= sizeof(body) &&
	       alphabet_decode(alphabet, body, in, len) == POLL_LEN + CHECK_LEN &&
	       body[0] == TAG_POLL;
}
