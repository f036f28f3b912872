#include "chiod/discipline/typing.h"

#include "chiod/discipline/render.h"

bool typing_store(struct typing *typing, uint32_t key)
{
	if (typing->count == TYPING_KEYS_MAX && !typing->overflowed) {
		typing->overflowed = true;
		if (typing->options->printer)
			render_echo(typing->carriage, '\a');
	}
	if (typing->overflowed) {
		if (typing->shown)
			typing_echo(typing, key);
		return false;
	}
	if (typing->count == 0)
		typing->start = typing->carriage->at.column;
	typing->widths[typing->count] = 0;
	typing->keys[typing->count++] = typing->last = key;
	return true;
}

void typing_clear(struct typing *typing)
{
	typing->count = typing->newlines = typing->last = 0;
	typing->overflowed = typing->after_esc = typing->prompted = false;
}

void typing_echo(struct typing *typing, uint32_t key)
{
	if (typing->shown)
		carriage_follow(typing->carriage, key);
	else if (typing->options->printer)
		render_echo(typing->carriage, key);
}

void typing_new_line(struct typing *typing)
{
	if (typing->options->printer)
		render_echo(typing->carriage, '\n');
}

void typing_prompt(struct typing *typing)
{
	if (typing->options->prompt[0] != '\0' && !typing->options->paper_tape)
		render_say(typing->carriage, typing->options->prompt);
	typing->prompted = true;
}
