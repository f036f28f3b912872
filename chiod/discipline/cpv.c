#include "chiod/discipline/cpv.h"

#include "chiod/discipline/render.h"
#include "common/xalloc.h"

#define BREAKS_TO_QUIT 4 /* this many BREAKs in a row make the pre-emptive call */

enum function {
	FN_NONE,
	FN_BREAK,
	FN_ERASE_LINE,
	FN_TAB_RELATIVE,
	FN_SUPPRESS_LOWER,
	FN_UPPER_SHIFT,
	FN_LOWER_SHIFT,
	FN_RUBOUT,
	FN_TAB,
	FN_END_INPUT,
	FN_CONTINUE,
	FN_RETYPE,
	FN_TAB_SIMULATION,
	FN_SPACE_INSERTION,
	FN_END_FILE,
	FN_QUIT,
};

/* Table One. Each command is a key after ESC on a Teletype, or a key before ATTN on a 2741. */
static const struct command {
	enum function function;
	char after_esc, before_attn;
} commands[] = {
	{FN_BREAK, 0, 'B'},
	{FN_ERASE_LINE, 'X', 0},
	{FN_TAB_RELATIVE, 'C', 'C'},
	{FN_SUPPRESS_LOWER, 'U', 'U'},
	{FN_UPPER_SHIFT, '(', '('},
	{FN_LOWER_SHIFT, ')', ')'},
	{FN_RUBOUT, 0, '\b'},
	{FN_TAB, 'I', 0},
	{FN_END_INPUT, 0, ' '},
	{FN_CONTINUE, '\r', 'N'},
	{FN_CONTINUE, '\n', 0},
	{FN_RETYPE, 'R', 'R'},
	{FN_TAB_SIMULATION, 'T', 'T'},
	{FN_SPACE_INSERTION, 'S', 'S'},
	{FN_END_FILE, 'F', 'F'},
	{FN_QUIT, 'Y', 'Y'},
	{FN_QUIT, CH_ESC, 0},
};

static enum function look_up(uint32_t key, bool attn)
{
	for (size_t i = 0; key != 0 && i < NELEM(commands); i++)
		if (character_upper(key) ==
		    (uint32_t)(attn ? commands[i].before_attn : commands[i].after_esc))
			return commands[i].function;
	return FN_NONE;
}

static bool can(const struct typing *typing, enum ability ability)
{
	return termtype_can(&typing->options->type, ability);
}

static bool echoes(const struct typing *typing)
{
	return typing->options->printer && !can(typing, CAN_PRINT_KEYS);
}

/*
 * Stores a key in the case that the options ask for. An upper-case-only terminal is echoed the key
 * as it was typed.
 */
static void insert(struct typing *typing, uint32_t typed)
{
	uint32_t key = typed;

	if (typing->options->lower_shift)
		key = character_lower(key);
	if (typing->options->suppress_lower)
		key = character_upper(key);
	if (!typing_store(typing, key))
		return;
	typing_set_width(typing, character_is_graphic(key) || key == ' ');
	typing_echo(typing, can(typing, CAN_LOWER_CASE) ? key : typed);
}

/*
 * Returns the column that typing has reached. With the printer off the carriage doesn't move, so
 * the column is worked out from the keys.
 */
static int typed_column(const struct typing *typing)
{
	int column = typing->start;

	if (typing->options->printer || typing->count == 0)
		return typing->carriage->at.column;
	for (size_t i = 0; i < typing->count; i++)
		column += typing->widths[i];
	return column;
}

static void echo_tab(struct typing *typing, int distance)
{
	if (typing->echoed || !typing->options->tab_relative) {
		typing_echo(typing, '\t');
		return;
	}
	while (distance-- > 0)
		typing_echo(typing, ' ');
}

static void tab(struct typing *typing)
{
	const struct options *options = typing->options;
	int column = typed_column(typing);
	int origin = typing->count > 0 ? typing->start : column;

	if (options->tab_relative && origin <= column)
		column -= origin;
	int distance = tabs_next(&options->setup.tabs, column) - column;

	if (typing_store_tab(typing, distance))
		echo_tab(typing, distance);
}

/* Deletes the last key. A display erases it from the screen, and paper shows a backslash. */
static void rubout(struct typing *typing)
{
	if (typing->count == 0 || typing->overflowed)
		return;
	int width = typing->widths[typing->count - 1];

	typing_drop(typing, 1);
	if (!echoes(typing))
		return;
	if (!can(typing, CAN_ERASE) || !can(typing, CAN_BACKSPACE) ||
	    width > typing->carriage->at.column) {
		render_echo(typing->carriage, '\\');
		return;
	}
	while (width-- > 0)
		for (const char *p = "\b \b"; *p != '\0'; p++)
			render_echo(typing->carriage, (uint32_t)*p);
}

/* On a 2741 the typist backspaces over any number of characters, and one ATTN erases them. */
static void erase_backed_over(struct typing *typing)
{
	size_t count = 1;

	for (; typing->count > 0 && typing->keys[typing->count - 1] == '\b'; count++)
		typing_drop(typing, 1);
	typing_drop(typing, count);
}

static void retype(struct typing *typing)
{
	if (!typing->options->printer)
		return;
	typing_begin_retype(typing);
	for (size_t i = 0; i < typing->count; i++) {
		if (typing->keys[i] == '\t')
			echo_tab(typing, typing->widths[i]);
		else
			typing_echo(typing,
				    termtype_in_case(&typing->options->type, typing->keys[i]));
	}
}

static void erase_line(struct typing *typing)
{
	if (echoes(typing))
		render_text(typing->carriage, " XXX");
	typing_clear(typing);
	retype(typing);
}

static void toggle(bool *mode)
{
	*mode = !*mode;
}

static enum discipline_outcome perform(struct typing *typing, enum function function)
{
	struct options *options = typing->options;

	switch (function) {
	case FN_NONE:
	case FN_BREAK:
		return DISCIPLINE_BREAK;
	case FN_QUIT:
		return DISCIPLINE_QUIT;
	case FN_END_INPUT:
		return DISCIPLINE_LINE;
	case FN_END_FILE:
		typing_new_line(typing);
		return DISCIPLINE_EOF;
	case FN_ERASE_LINE:
		erase_line(typing);
		break;
	case FN_RUBOUT:
		erase_backed_over(typing);
		break;
	case FN_TAB:
		typing_force_echo(typing);
		tab(typing);
		break;
	case FN_CONTINUE:
		typing_new_line(typing);
		break;
	case FN_RETYPE:
		retype(typing);
		break;
	case FN_UPPER_SHIFT:
	case FN_LOWER_SHIFT:
		options->lower_shift = function == FN_LOWER_SHIFT;
		break;
	case FN_SUPPRESS_LOWER:
		toggle(&options->suppress_lower);
		break;
	case FN_TAB_RELATIVE:
		toggle(&options->tab_relative);
		break;
	case FN_TAB_SIMULATION:
		toggle(&options->tab_simulation);
		break;
	case FN_SPACE_INSERTION:
		toggle(&options->space_insertion);
		break;
	}
	return DISCIPLINE_MORE;
}

static enum discipline_outcome plain_key(struct typing *typing, uint32_t key)
{
	if (key == '\r' || key == '\n') {
		typing_end_line(typing, 1, key == '\r');
		typing_echo(typing, '\n');
		return DISCIPLINE_LINE;
	}
	if (key == CH_CTRL_Y)
		return DISCIPLINE_QUIT;
	if (key >= CH_FS && key <= CH_US)
		return DISCIPLINE_LINE;
	if (key == CH_ESC)
		typing_begin_escape(typing);
	else if (key == CH_DEL || (key == '\b' && can(typing, CAN_ERASE)))
		rubout(typing);
	else if (key == '\t')
		tab(typing);
	else
		insert(typing, key);
	return DISCIPLINE_MORE;
}

static enum discipline_outcome cpv_key(struct typing *typing, uint32_t key)
{
	if (!typing->after_esc)
		return plain_key(typing, key);
	enum function function = look_up(key, false);

	typing_end_escape(typing, key == '\r');
	if (function == FN_NONE) {
		typing_store(typing, CH_ESC);
		return plain_key(typing, key);
	}
	if (typing->echoed && character_is_graphic(key))
		typing_echo(typing, key);
	return perform(typing, function);
}

/* On a 2741, ATTN makes a command of the key before it. */
static enum discipline_outcome cpv_attention(struct typing *typing)
{
	uint32_t last = typing_take_last(typing);
	enum function function =
		can(typing, CAN_ATTN) && typing->count > 0 ? look_up(last, true) : FN_NONE;

	if (function != FN_NONE) {
		typing_drop(typing, 1);
		return perform(typing, function);
	}
	return typing_count_break(typing) % BREAKS_TO_QUIT == 0 ? DISCIPLINE_QUIT
								: DISCIPLINE_BREAK;
}

/* The next key may complete an ESC command, or have its case changed. */
static bool cpv_next_key_special(const struct typing *typing)
{
	const struct options *options = typing->options;

	return typing->after_esc ||
	       (can(typing, CAN_LOWER_CASE) && (options->suppress_lower || options->lower_shift));
}

static void cpv_finish(struct typing *typing, struct message *message)
{
	for (size_t i = 0; i < typing->count; i++)
		message_add(message, typing->keys[i], 1);
}

const struct editor cpv_editor = {
	.key = cpv_key,
	.attention = cpv_attention,
	.next_key_special = cpv_next_key_special,
	.finish = cpv_finish,
};
