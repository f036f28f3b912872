#include "chiod/discipline/cpv.h"

#include "chiod/discipline/render.h"
#include "common/xalloc.h"

#define BREAKS_TO_QUIT 4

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

/* Table One: the key after ESC on a Teletype, and the key before ATTN on a 2741. */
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

/* A terminal with one case gets back what it sent, whichever case the program gets. */
static void insert(struct typing *typing, uint32_t typed)
{
	uint32_t key = typed;

	if (typing->options->lower_shift)
		key = character_lower(key);
	if (typing->options->suppress_lower)
		key = character_upper(key);
	if (!typing_store(typing, key))
		return;
	typing->widths[typing->count - 1] = character_is_graphic(key) || key == ' ';
	typing_echo(typing, can(typing, CAN_LOWER_CASE) ? key : typed);
}

/* The column that the typist has reached, even where the carriage doesn't show it. */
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
	if (typing->shown || !typing->options->tab_relative) {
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

	for (int i = 0; i < (options->space_insertion ? distance : 1); i++) {
		if (!typing_store(typing, options->space_insertion ? ' ' : '\t'))
			return;
		typing->widths[typing->count - 1] =
			options->space_insertion ? 1 : (uint8_t)distance;
	}
	typing->last = '\t';
	echo_tab(typing, distance);
}

/* A display takes the character back. Paper gets a backslash for it. */
static void rubout(struct typing *typing)
{
	if (typing->count == 0 || typing->overflowed)
		return;
	int width = typing->widths[--typing->count];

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

/* On a 2741 the typist backs up over any number of characters, and one ATTN erases them. */
static void erase_backed_over(struct typing *typing)
{
	size_t count = 1;

	for (; typing->count > 0 && typing->keys[typing->count - 1] == '\b'; typing->count--)
		count++;
	typing->count -= count < typing->count ? count : typing->count;
}

static void retype(struct typing *typing)
{
	if (!typing->options->printer)
		return;
	typing_new_line(typing);
	typing_prompt(typing);
	typing->start = typing->carriage->at.column;
	typing->shown = false;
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
		render_say(typing->carriage, " XXX");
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
		typing->shown = false;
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
		typing->newlines = 1;
		typing->after_cr = key == '\r';
		typing_echo(typing, '\n');
		return DISCIPLINE_LINE;
	}
	if (key == CH_CTRL_Y)
		return DISCIPLINE_QUIT;
	if (key >= CH_FS && key <= CH_US)
		return DISCIPLINE_LINE;
	if (key == CH_ESC)
		typing->after_esc = true;
	else if (key == CH_DEL || (key == '\b' && can(typing, CAN_ERASE)))
		rubout(typing);
	else if (key == '\t')
		tab(typing);
	else
		insert(typing, key);
	return DISCIPLINE_MORE;
}

enum discipline_outcome cpv_key(struct typing *typing, uint32_t key)
{
	if (!typing->after_esc)
		return plain_key(typing, key);
	enum function function = look_up(key, false);

	typing->after_esc = false;
	if (function == FN_NONE) {
		typing_store(typing, CH_ESC);
		return plain_key(typing, key);
	}
	if (typing->shown && character_is_graphic(key))
		typing_echo(typing, key);
	typing->after_cr = key == '\r';
	return perform(typing, function);
}

enum discipline_outcome cpv_break(struct typing *typing)
{
	enum function function =
		can(typing, CAN_ATTN) && typing->count > 0 ? look_up(typing->last, true) : FN_NONE;

	typing->last = 0;
	if (function != FN_NONE) {
		typing->count--;
		return perform(typing, function);
	}
	typing->breaks = (typing->breaks + 1) % BREAKS_TO_QUIT;
	return typing->breaks == 0 ? DISCIPLINE_QUIT : DISCIPLINE_BREAK;
}

bool cpv_alters_keys(const struct typing *typing)
{
	const struct options *options = typing->options;

	return typing->after_esc ||
	       (can(typing, CAN_LOWER_CASE) && (options->suppress_lower || options->lower_shift));
}

void cpv_finish(struct typing *typing, struct message *message)
{
	for (size_t i = 0; i < typing->count; i++)
		message_add(message, typing->keys[i], 1);
}
