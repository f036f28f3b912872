#include "chiod/discipline/multics.h"

#include <string.h>

#include "chiod/discipline/image.h"
#include "common/xalloc.h"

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
	if (key == CH_DEL)
		return DISCIPLINE_MORE;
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
