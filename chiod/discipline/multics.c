#include "chiod/discipline/multics.h"

#include <string.h>

#include "chiod/discipline/image.h"
#include "chiod/discipline/render.h"
#include "common/xalloc.h"

#define BLANK_BEHIND "\b \b" /* blanks the column before a display's cursor, and moves there */

/* The control character that is stored for each of the device's sequences. */
static const uint32_t sequence_meanings[] = {
	[SEQUENCE_RED] = CH_RRS,
	[SEQUENCE_BLACK] = CH_BRS,
	[SEQUENCE_HALF_FORWARD] = CH_HLF,
	[SEQUENCE_HALF_REVERSE] = CH_HLR,
};

/*
 * Whether the stored keys end with the first `len` bytes of `sequence`. A sequence that starts with
 * a printing character never matches.
 */
static bool ends_with(const struct typing *typing, const char *sequence, size_t len)
{
	if (len > typing->count || character_is_graphic((unsigned char)sequence[0]))
		return false;
	for (size_t i = 0; i < len; i++)
		if (typing->keys[typing->count - len + i] != (unsigned char)sequence[i])
			return false;
	return true;
}

/*
 * A terminal sends the same one or two characters for a ribbon shift or a half-line feed as it
 * obeys on output. If `key` completes such a sequence, this removes the sequence's first key and
 * returns its control character. Otherwise it returns `key`.
 */
static uint32_t complete_sequence(struct typing *typing, uint32_t key)
{
	for (size_t i = 0; i < NELEM(sequence_meanings); i++) {
		const char *sequence = typing->options->type.sequences[i];
		size_t len = strlen(sequence);

		if (len > 0 && len <= 2 && (unsigned char)sequence[len - 1] == key &&
		    ends_with(typing, sequence, len - 1)) {
			typing_drop(typing, len - 1);
			return sequence_meanings[i];
		}
	}
	return key;
}

/* The next key may complete one of the device's two-character sequences. */
static bool multics_next_key_special(const struct typing *typing)
{
	for (size_t i = 0; i < NELEM(sequence_meanings); i++) {
		const char *sequence = typing->options->type.sequences[i];

		if (strlen(sequence) == 2 && ends_with(typing, sequence, 1))
			return true;
	}
	return false;
}

/* Appends the edited keys to `message`. Returns whether they hide the newline that follows. */
static bool edit(const struct typing *typing, struct message *message, bool by_enter)
{
	struct image image;

	image_create(&image, typing->keys, typing->count, typing->start, typing->options);
	image_kill_and_erase(&image, typing->options);
	image_undo_escapes(&image, typing->options, by_enter);
	image_write(&image, message);
	image_destroy(&image);
	return image.continued;
}

/* Call this at Enter. If the newline is hidden, it starts another row and returns true. */
static bool hide_newline(struct typing *typing)
{
	struct message text = typing->earlier;

	/* A line that is too long continues too, so that its tail isn't taken for a new line. */
	if (!(typing->overflowed ? typing->quoting : edit(typing, &text, true)))
		return false;
	typing_continue(typing, &text);
	return true;
}

/* Whether DEL erases. That needs a display, whose lines are read as it shows them. */
static bool del_erases(const struct options *options)
{
	return options->setup.overstrike == OVERSTRIKE_REPLACE &&
	       termtype_can(&options->type, CAN_ERASE) &&
	       termtype_can(&options->type, CAN_BACKSPACE);
}

static bool has_moved_back(const struct typing *typing)
{
	for (size_t i = 0; i < typing->count; i++)
		if (typing->keys[i] == '\b' || typing->keys[i] == '\r')
			return true;
	return false;
}

/* The column after the stored keys. The carriage can't tell, since the printer may be off. */
static int typed_column(const struct typing *typing)
{
	return image_end_column(typing->keys, typing->count, typing->start, typing->options);
}

/* Blanks `width` columns before the cursor. If the row has been folded there, it is retyped. */
static void wipe(struct typing *typing, int width)
{
	if (!typing->options->printer)
		return;
	if (width > typing->carriage->at.column) {
		typing_begin_retype(typing);
		for (size_t i = 0; i < typing->count; i++)
			typing_echo(typing, typing->keys[i]);
		return;
	}
	while (width-- > 0)
		for (const char *p = BLANK_BEHIND; *p != '\0'; p++)
			render_echo(typing->carriage, (uint32_t)*p);
}

/* Erases what is before the cursor, from both the line and the display. */
static void rub_out(struct typing *typing)
{
	int column = typed_column(typing);

	if (typing->count == 0 || typing->overflowed)
		return;
	typing_set_quoting(typing, false);
	if (!has_moved_back(typing)) {
		typing_drop(typing, 1);
		wipe(typing, column - typed_column(typing));
	} else if (column > typing->start) {
		/* The last key may be elsewhere in the row, or cover another. So type over it. */
		typing_force_echo(typing);
		for (const char *p = BLANK_BEHIND; *p != '\0'; p++)
			if (typing_store(typing, (uint32_t)*p))
				typing_echo(typing, (uint32_t)*p);
	}
}

static enum discipline_outcome multics_key(struct typing *typing, uint32_t key)
{
	const struct options *options = typing->options;
	bool skips = key == '\v' || key == '\f';
	bool enter_cr = key == '\r' && options->setup.enter == ENTER_CR;
	bool later = options->setup.escapes == ESCAPES_LATER;

	if (skips || key == '\n' || enter_cr) {
		bool hidden = later && !skips && hide_newline(typing);

		typing_end_line(typing, skips ? carriage_lines_to(typing->carriage, key) : !hidden,
				enter_cr);
		typing_echo(typing, skips ? key : '\n');
		return hidden ? DISCIPLINE_MORE : DISCIPLINE_LINE;
	}
	if (key == CH_DEL) {
		if (del_erases(options))
			rub_out(typing);
		return DISCIPLINE_MORE;
	}
	if (typing->overflowed && key == (uint32_t)options->kill && !typing->quoting)
		typing_clear_row(typing);
	typing_set_quoting(typing, later && key == CHARACTER_ESCAPE && !typing->quoting);
	key = complete_sequence(typing, key);
	if (typing_store(typing, key))
		typing_echo(typing, key);
	return DISCIPLINE_MORE;
}

static enum discipline_outcome multics_attention(struct typing *typing)
{
	return DISCIPLINE_BREAK;
}

static void multics_finish(struct typing *typing, struct message *message)
{
	edit(typing, message, false);
}

const struct editor multics_editor = {
	.key = multics_key,
	.attention = multics_attention,
	.next_key_special = multics_next_key_special,
	.finish = multics_finish,
};
