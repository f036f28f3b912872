#include "chiod/discipline/codec.h"

#define ASCII_BITS 7

static const struct line_code *code_of(const struct codec *codec)
{
	return &codec->options->type.code;
}

static unsigned data_bits(const struct codec *codec)
{
	return code_of(codec)->bits > 0 ? code_of(codec)->bits : ASCII_BITS;
}

static bool carries_utf8(const struct codec *codec)
{
	return code_of(codec)->bits == 0 && codec->options->setup.parity == PARITY_NONE &&
	       termtype_can(&codec->options->type, CAN_UTF8);
}

static unsigned with_parity(const struct codec *codec, unsigned data)
{
	unsigned parity = codec->options->setup.parity;
	bool odd = __builtin_parity(data);
	bool bit = parity == PARITY_MARK || parity == (odd ? PARITY_EVEN : PARITY_ODD);

	return data | (unsigned)bit << data_bits(codec);
}

/* Reverses the bits of `value` if the code is sent high bit first. It serves both directions. */
static unsigned in_line_order(const struct line_code *code, unsigned value)
{
	unsigned mirrored = 0;

	if (!code->high_bit_first)
		return value;
	for (unsigned i = 0; i < code->bits; i++)
		mirrored = mirrored << 1 | (value >> i & 1);
	return mirrored;
}

/* Decodes one non-ASCII code. A transmission that ends without a newline was ended by ATTN. */
static void receive_code(struct codec *codec, int value, struct codec_input *in)
{
	const struct line_code *code = code_of(codec);
	uint32_t c = code->characters[codec->shifted_in][value];
	bool first = !codec->receiving;

	codec->receiving = value != code->end;
	if (value == code->end) {
		if (!codec->after_newline) {
			in->event = CODEC_ATTN;
			codec->our_turn = true;
		}
		codec->shifted_in = codec->after_newline = false;
	} else if (value == code->shift[false] || value == code->shift[true]) {
		codec->shifted_in = value == code->shift[true];
	} else if (!(first && value == code->start) && c != TERMTYPE_UNASSIGNED) {
		codec->after_newline = c == CH_NEL;
		codec->our_turn |= c == CH_NEL;
		in->keys[in->count++] = c == CH_NEL ? '\n' : c;
	}
}

struct codec_input codec_receive(struct codec *codec, uint8_t byte)
{
	struct codec_input in = {.event = CODEC_KEYS};
	unsigned parity = codec->options->setup.parity;
	unsigned data = byte & ((1U << data_bits(codec)) - 1);
	unsigned framed = byte & ((2U << data_bits(codec)) - 1);

	if ((parity == PARITY_EVEN || parity == PARITY_ODD) && framed != with_parity(codec, data))
		in.event = CODEC_DAMAGED;
	else if (code_of(codec)->bits > 0)
		receive_code(codec, (int)in_line_order(code_of(codec), data), &in);
	else
		in.count = character_decode(&codec->decoder, carries_utf8(codec) ? byte : data,
					    in.keys);
	for (size_t i = 0; i < in.count; i++)
		in.keys[i] = termtype_from_device(&codec->options->type, in.keys[i]);
	return in;
}

struct codec_input codec_drain(struct codec *codec)
{
	struct codec_input in = {.event = CODEC_KEYS};

	in.count = character_drain(&codec->decoder, in.keys);
	return in;
}

bool codec_carries(const struct codec *codec, uint32_t c)
{
	return termtype_prints(&codec->options->type, c) &&
	       (c < TERMTYPE_ASCII || code_of(codec)->bits > 0 || carries_utf8(codec));
}

static void flush(struct codec *codec)
{
	if (codec->staged_len > 0)
		codec->sink->append(codec->sink->arg, codec->staged, codec->staged_len);
	codec->staged_len = 0;
}

void codec_open(struct codec *codec, const struct sink *sink)
{
	codec->sink = sink;
	codec->sent = 0;
}

void codec_close(struct codec *codec)
{
	flush(codec);
	codec->sink = NULL;
}

static void put_byte(struct codec *codec, unsigned byte)
{
	if (codec->staged_len == sizeof(codec->staged))
		flush(codec);
	codec->staged[codec->staged_len++] = (uint8_t)byte;
	codec->sent++;
}

static void put_code(struct codec *codec, int value)
{
	if (value >= 0)
		put_byte(codec, with_parity(codec, in_line_order(code_of(codec), (unsigned)value)));
}

static void begin_sending(struct codec *codec)
{
	if (codec->sending)
		return;
	put_code(codec, code_of(codec)->start);
	codec->sending = true;
	codec->shifted_out = false;
}

static void put_coded(struct codec *codec, uint32_t c)
{
	const struct termtype *type = &codec->options->type;

	begin_sending(codec);
	if (termtype_code(type, c, codec->shifted_out) < 0 &&
	    termtype_code(type, c, !codec->shifted_out) >= 0) {
		codec->shifted_out = !codec->shifted_out;
		put_code(codec, type->code.shift[codec->shifted_out]);
	}
	put_code(codec, termtype_code(type, c, codec->shifted_out));
}

/* Sends one of the device's own characters, with no stand-in applied. */
static void put_native(struct codec *codec, uint32_t c)
{
	uint8_t bytes[CHARACTER_LEN_MAX];

	if (codec->sink == NULL)
		return;
	if (code_of(codec)->bits > 0) {
		put_coded(codec, c);
	} else if (c < TERMTYPE_ASCII) {
		put_byte(codec, with_parity(codec, c));
	} else {
		for (size_t i = 0, len = character_encode(c, bytes); i < len; i++)
			put_byte(codec, bytes[i]);
	}
}

void codec_put(struct codec *codec, uint32_t c)
{
	uint32_t own = termtype_to_device(&codec->options->type, c);
	bool fits = own < TERMTYPE_ASCII || code_of(codec)->bits > 0 || carries_utf8(codec);

	put_native(codec, fits ? own : c);
}

void codec_put_sequence(struct codec *codec, enum sequence sequence)
{
	for (const char *p = codec->options->type.sequences[sequence]; *p != '\0'; p++)
		put_native(codec, (unsigned char)*p);
}

void codec_put_newline(struct codec *codec)
{
	if (code_of(codec)->bits > 0 && termtype_code(&codec->options->type, CH_NEL, false) >= 0) {
		put_native(codec, CH_NEL);
		return;
	}
	put_native(codec, '\r');
	put_native(codec, '\n');
}

void codec_repeat(struct codec *codec, uint32_t c, int count)
{
	while (count-- > 0)
		put_native(codec, c);
}

void codec_hand_over(struct codec *codec)
{
	if (codec->sink == NULL || code_of(codec)->bits == 0 || code_of(codec)->end < 0 ||
	    !(codec->our_turn || codec->sending))
		return;
	begin_sending(codec);
	put_code(codec, code_of(codec)->end);
	codec->our_turn = codec->sending = false;
}

void codec_resynchronise(struct codec *codec)
{
	if (codec->sink == NULL || code_of(codec)->bits == 0)
		return;
	begin_sending(codec);
	put_code(codec, code_of(codec)->shift[false]);
	codec->shifted_out = false;
}
