#include "chiod/discipline/typing.h"

#include "chiod/discipline/render.h"

bool typing_begin_key(struct typing *typing, uint32_t key, bool echoed)
{
	bool after_cr = typing->after_cr;

	typing->after_cr = false;
	if (key == '\n' && after_cr)
		return false;
	typing->breaks = typing->last = 0;
	typing->echoed = echoed;
	return true;
}

bool typing_store(struct typing *typing, uint32_t key)
{
	if (typing->count == TYPING_KEYS_MAX && !typing->overflowed) {
		typing->overflowed = true;
		if (typing->options->printer)
			render_echo(typing->carriage, '\a');
	}
	if (typing->overflowed) {
		if (typing->echoed)
			typing_echo(typing, key);
		return false;
	}
	if (typing->count == 0)
		typing->start = typing->carriage->at.column;
	typing->widths[typing->count] = 0;
	typing->keys[typing->count++] = typing->last = key;
	return true;
}

void typing_set_width(struct typing *typing, int width)
{
	typing->widths[typing->count - 1] = (uint8_t)width;
}

bool typing_store_tab(struct typing *typing, int width)
{
	bool spaces = typing->options->space_insertion;

	for (int i = 0; i < (spaces ? width : 1); i++) {
		if (!typing_store(typing, spaces ? ' ' : '\t'))
			return false;
		typing_set_width(typing, spaces ? 1 : width);
	}
	typing->last = '\t';
	return true;
}

void typing_drop(struct typing *typing, size_t count)
{
	typing->count -= count < typing->count ? count : typing->count;
}

void typing_clear(struct typing *typing)
{
	typing_clear_row(typing);
	message_clear(&typing->earlier);
	typing->continued = typing->prompted = false;
}

void typing_clear_row(struct typing *typing)
{
	typing->count = typing->newlines = typing->last = 0;
	typing->overflowed = typing->after_esc = typing->quoting = false;
}

void typing_continue(struct typing *typing, const struct message *text)
{
	typing->earlier = *text;
	typing->earlier.overflowed |= typing->overflowed;
	typing->continued = true;
	typing_clear_row(typing);
}

void typing_set_quoting(struct typing *typing, bool quoting)
{
	typing->quoting = quoting;
}

void typing_end_line(struct typing *typing, unsigned newlines, bool by_cr)
{
	typing->newlines = newlines;
	typing->after_cr = by_cr;
}

void typing_begin_escape(struct typing *typing)
{
	typing->after_esc = true;
}

void typing_end_escape(struct typing *typing, bool by_cr)
{
	typing->after_esc = false;
	typing->after_cr = by_cr;
}

uint32_t typing_take_last(struct typing *typing)
{
	uint32_t last = typing->last;

	typing->last = 0;
	return last;
}

unsigned typing_count_break(struct typing *typing)
{
	return ++typing->breaks;
}

void typing_force_echo(struct typing *typing)
{
	typing->echoed = false;
}

void typing_echo(struct typing *typing, uint32_t key)
{
	if (typing->echoed)
		carriage_follow(typing->carriage, key);
	else if (typing->options->printer)
		render_echo(typing->carriage, key);
}

void typing_new_line(struct typing *typing)
{
	if (typing->options->printer)
		render_echo(typing->carriage, '\n');
}

static void print_prompt(struct typing *typing)
{
	if (typing->options->prompt[0] != '\0' && !typing->options->paper_tape)
		render_text(typing->carriage, typing->options->prompt);
}

void typing_begin_retype(struct typing *typing)
{
	typing_new_line(typing);
	print_prompt(typing);
	typing->prompted = true;
	typing->start = typing->carriage->at.column;
	typing_force_echo(typing);
}

void typing_prompt(struct typing *typing)
{
	if (typing->count == 0 && !typing->continued)
		print_prompt(typing);
	typing->prompted = true;
}
