#include "chiod/discipline/discipline.h"

#include <stdlib.h>

#include "chiod/discipline/editors.h"
#include "chiod/discipline/render.h"
#include "common/xalloc.h"

#define STRING(x) #x
#define TOO_LONG_NOTICE(max) "line discarded: longer than " STRING(max) " bytes"

struct discipline {
	struct options options;
	struct codec codec;
	struct carriage carriage;
	struct typing typing;
	bool partial_echoed; /* the first bytes of an incomplete UTF-8 key were already echoed */
	struct character_decoder output;
	struct message message;
};

static bool prints_keys(const struct discipline *d)
{
	return termtype_can(&d->options.type, CAN_PRINT_KEYS);
}

struct discipline *discipline_create(const struct options *options)
{
	struct discipline *d = xmalloc(sizeof(*d));

	d->options = *options;
	discipline_reset(d);
	return d;
}

void discipline_destroy(struct discipline *d)
{
	free(d);
}

void discipline_reset(struct discipline *d)
{
	d->codec = (struct codec){.options = &d->options};
	d->carriage = (struct carriage){.codec = &d->codec};
	d->typing = (struct typing){.options = &d->options, .carriage = &d->carriage};
	d->partial_echoed = false;
	d->output = (struct character_decoder){0};
	message_clear(&d->message);
}

const struct options *discipline_options(const struct discipline *d)
{
	return &d->options;
}

void discipline_configure(struct discipline *d, const struct options *options,
			  const struct sink *sink)
{
	bool printer = d->options.printer;

	codec_open(&d->codec, sink);
	if (!options_raw(&d->options))
		carriage_settle(&d->carriage);
	d->options = *options;
	if (printer != options->printer && prints_keys(d))
		codec_put_sequence(&d->codec, printer ? SEQUENCE_PRINTER_OFF : SEQUENCE_PRINTER_ON);
	codec_close(&d->codec);
}

static struct discipline_result result(const struct discipline *d, enum discipline_outcome outcome)
{
	bool has_text = outcome == DISCIPLINE_LINE || outcome == DISCIPLINE_EOF;

	return (struct discipline_result){outcome, d->message.bytes, has_text ? d->message.len : 0};
}

static void start_line(struct discipline *d)
{
	if (d->carriage.at.column > 0)
		render_echo(&d->carriage, '\n');
}

/* Turns the typed keys into d->message. Returns false if the line is too long. */
static bool finish(struct discipline *d)
{
	d->message = d->typing.earlier;
	if (d->typing.overflowed)
		return false;
	editor_for(&d->options)->finish(&d->typing, &d->message);
	message_add(&d->message, '\n', (int)d->typing.newlines);
	return !d->message.overflowed;
}

/* If `outcome` ends the line, finishes or discards the line. Returns the final outcome. */
static enum discipline_outcome handle_outcome(struct discipline *d, enum discipline_outcome outcome)
{
	if (outcome == DISCIPLINE_MORE)
		return outcome;
	if (d->options.paper_tape && d->typing.prompted)
		codec_put(&d->codec, CH_XOFF);
	if (outcome == DISCIPLINE_BREAK || outcome == DISCIPLINE_QUIT) {
		if (d->options.printer)
			start_line(d);
	} else if (!finish(d)) {
		start_line(d);
		render_text(&d->carriage, TOO_LONG_NOTICE(DISCIPLINE_LINE_MAX));
		start_line(d);
		outcome = DISCIPLINE_TOO_LONG;
	}
	typing_clear(&d->typing);
	return outcome;
}

static enum discipline_outcome take_break(struct discipline *d)
{
	enum discipline_outcome outcome =
		handle_outcome(d, editor_for(&d->options)->attention(&d->typing));

	if (outcome == DISCIPLINE_MORE)
		codec_hand_over(&d->codec);
	return outcome;
}

/* On paper tape, DEL marks a punched-out mistake, and XON and XOFF control the reader. */
static bool is_tape_fill(uint32_t key)
{
	return key == CH_DEL || key == CH_XON || key == CH_XOFF;
}

static enum discipline_outcome take_key(struct discipline *d, uint32_t key, bool echoed)
{
	if (key != 0 && key == (uint32_t)d->options.break_key)
		return take_break(d);
	if (key == '\0' || (d->options.paper_tape && is_tape_fill(key)))
		return DISCIPLINE_MORE;
	if (!typing_begin_key(&d->typing, key, echoed || (prints_keys(d) && d->options.printer)))
		return DISCIPLINE_MORE;
	return handle_outcome(d, editor_for(&d->options)->key(&d->typing, key));
}

/*
 * One byte yields several keys only when it shows that the bytes before it were invalid UTF-8.
 * Those count as printing characters and can't end the line, so the last key's outcome is the
 * result.
 */
static enum discipline_outcome take_keys(struct discipline *d, const struct codec_input *in,
					 bool strays_echoed, bool last_echoed)
{
	enum discipline_outcome outcome = DISCIPLINE_MORE;

	for (size_t i = 0; i < in->count; i++)
		outcome = take_key(d, in->keys[i], i + 1 < in->count ? strays_echoed : last_echoed);
	return outcome;
}

static enum discipline_outcome take_byte(struct discipline *d, uint8_t byte, bool echoed)
{
	bool begun = d->codec.decoder.len > 0 && d->partial_echoed;
	struct codec_input in = codec_receive(&d->codec, byte);

	if (in.event == CODEC_ATTN)
		return take_break(d);
	if (in.event == CODEC_DAMAGED) {
		if (d->options.printer && !prints_keys(d))
			render_echo(&d->carriage, '\a');
		return DISCIPLINE_PARITY;
	}
	bool continues = in.count == 0 || (in.count == 1 && in.keys[0] >= TERMTYPE_ASCII &&
					   in.keys[0] < CHARACTER_BYTE);

	/* The concentrator echoed only the start of this character, so send the rest unchanged. */
	if (begun && continues && !echoed) {
		codec_put(&d->codec, CHARACTER_BYTE + byte);
		echoed = true;
	}
	d->partial_echoed = echoed;
	return take_keys(d, &in, begun, echoed || (begun && d->codec.decoder.len > 0));
}

struct discipline_result discipline_feed(struct discipline *d, uint8_t byte, bool echoed,
					 const struct sink *echo)
{
	if (options_raw(&d->options)) {
		message_clear(&d->message);
		message_add(&d->message, CHARACTER_BYTE + byte, 1);
		return result(d, DISCIPLINE_LINE);
	}
	codec_open(&d->codec, echo);
	carriage_settle(&d->carriage);
	enum discipline_outcome outcome = take_byte(d, byte, echoed);

	codec_close(&d->codec);
	return result(d, outcome);
}

struct discipline_result discipline_break(struct discipline *d, const struct sink *echo)
{
	if (options_raw(&d->options))
		return result(d, DISCIPLINE_BREAK);
	codec_open(&d->codec, echo);
	codec_drain(&d->codec);
	carriage_settle(&d->carriage);
	enum discipline_outcome outcome = take_break(d);

	codec_close(&d->codec);
	return result(d, outcome);
}

size_t discipline_echo_room(const struct discipline *d)
{
	const struct options *options = &d->options;
	size_t width = options->setup.width, column = (size_t)d->carriage.at.column;
	size_t room = d->typing.overflowed ? 0 : TYPING_KEYS_MAX - d->typing.count;

	if (options_raw(options) || !options->printer || prints_keys(d) ||
	    options->setup.parity != PARITY_NONE || options->type.code.bits > 0 ||
	    (options->break_key >= ' ' && options->break_key != CH_DEL))
		return 0;
	if (!carriage_settled(&d->carriage) || render_heading_due(&d->carriage) ||
	    editor_for(options)->next_key_special(&d->typing))
		return 0;
	if (width > 0 && column + room > width)
		return column < width ? width - column : 0;
	return room;
}

void discipline_begin_read(struct discipline *d, const struct sink *sink)
{
	if (options_raw(&d->options))
		return;
	codec_open(&d->codec, sink);
	carriage_settle(&d->carriage);
	if (!d->typing.prompted) {
		typing_prompt(&d->typing);
		if (d->options.paper_tape)
			codec_put(&d->codec, CH_XON);
	}
	codec_hand_over(&d->codec);
	codec_close(&d->codec);
}

struct discipline_result discipline_take_partial(struct discipline *d)
{
	struct codec_input in = codec_drain(&d->codec);

	take_keys(d, &in, true, true);
	bool fits = finish(d);

	typing_clear(&d->typing);
	if (!fits)
		return result(d, DISCIPLINE_TOO_LONG);
	return result(d, d->message.len > 0 ? DISCIPLINE_LINE : DISCIPLINE_MORE);
}

void discipline_discard_input(struct discipline *d)
{
	codec_drain(&d->codec);
	typing_clear(&d->typing);
}

static void print(struct discipline *d, const uint32_t *chars, size_t count)
{
	for (size_t i = 0; i < count; i++)
		render_put(&d->carriage, chars[i]);
}

size_t discipline_write(struct discipline *d, const void *bytes, size_t len, size_t room,
			const struct sink *sink)
{
	const uint8_t *in = bytes;
	uint32_t chars[CHARACTER_LEN_MAX];
	size_t taken = 0;

	if (options_raw(&d->options)) {
		taken = len < room ? len : room;
		if (taken > 0)
			sink->append(sink->arg, bytes, taken);
		return taken;
	}
	codec_open(&d->codec, sink);
	while (taken < len && d->codec.sent < room)
		print(d, chars, character_decode(&d->output, in[taken++], chars));
	codec_close(&d->codec);
	return taken;
}

void discipline_flush(struct discipline *d, const struct sink *sink)
{
	const struct carriage *carriage = &d->carriage;

	/*
	 * A pending CR may be the first half of a CR LF. Hold it back if the terminal can't return
	 * without feeding, since that would take a whole line of backspaces.
	 */
	if (!termtype_can(&d->options.type, CAN_RETURN) && !carriage->feed &&
	    carriage->goal.column == 0)
		return;
	codec_open(&d->codec, sink);
	if (!options_raw(&d->options))
		carriage_settle(&d->carriage);
	codec_close(&d->codec);
}

void discipline_end_output(struct discipline *d, const struct sink *sink)
{
	uint32_t chars[CHARACTER_LEN_MAX];

	if (options_raw(&d->options))
		return;
	codec_open(&d->codec, sink);
	print(d, chars, character_drain(&d->output, chars));
	carriage_settle(&d->carriage);
	codec_close(&d->codec);
}

void discipline_discard_output(struct discipline *d, const struct sink *sink)
{
	d->output = (struct character_decoder){0};
	if (options_raw(&d->options))
		return;
	codec_open(&d->codec, sink);
	carriage_recover(&d->carriage);
	codec_close(&d->codec);
}
