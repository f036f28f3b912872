#include "chiod/discipline/render.h"

#include <stdio.h>
#include <string.h>

static const struct options *options_of(const struct carriage *carriage)
{
	return carriage->codec->options;
}

static const struct termtype *type_of(const struct carriage *carriage)
{
	return &options_of(carriage)->type;
}

/* Whether `c` is a motion or a ribbon shift that the device can perform or we can simulate. */
static bool is_motion(const struct termtype *type, uint32_t c)
{
	if (c == CH_RRS || c == CH_BRS)
		return type->sequences[SEQUENCE_RED][0] != '\0';
	if (c == CH_HLF || c == CH_HLR)
		return type->sequences[SEQUENCE_HALF_FORWARD][0] != '\0';
	return c == ' ' || c == '\b' || c == '\t' || c == '\r' || c == '\n';
}

/* Prints at most `room` characters of `text`, with a space for each that the device lacks. */
static void put_unescaped(struct carriage *carriage, const char *text, int room)
{
	struct character_decoder decoder = {0};
	uint32_t chars[CHARACTER_LEN_MAX];

	for (; *text != '\0'; text++) {
		size_t count = character_decode(&decoder, (uint8_t)*text, chars);

		for (size_t i = 0; i < count && room-- > 0; i++) {
			uint32_t c = termtype_in_case(type_of(carriage), chars[i]);
			bool prints = character_is_graphic(c) && codec_carries(carriage->codec, c);

			carriage_strike(carriage, prints ? c : ' ');
		}
	}
}

static bool has_headings(const struct carriage *carriage)
{
	return options_of(carriage)->heading[0] != '\0' &&
	       options_of(carriage)->setup.page_length > 0;
}

bool render_heading_due(const struct carriage *carriage)
{
	return has_headings(carriage) && !carriage->heading_printed && carriage->at.column == 0;
}

/* Prints the heading, with the page number at the right margin, and then a blank line. */
static void put_heading(struct carriage *carriage)
{
	int width = (int)options_of(carriage)->setup.width;
	struct place goal = carriage_set_goal(carriage, (struct place){0});
	char number[sizeof("  4294967295")];
	int len = snprintf(number, sizeof(number), "  %u", carriage->page + 1);

	carriage_note_heading(carriage);
	put_unescaped(carriage, options_of(carriage)->heading,
		      width > 0 ? width - len : OPTIONS_TEXT_SIZE);
	while (carriage->goal.column < width - len)
		carriage_move(carriage, ' ');
	put_unescaped(carriage, number, len);
	carriage_move(carriage, '\n');
	carriage_move(carriage, '\n');
	carriage_settle(carriage);
	carriage_set_goal(carriage, goal);
}

/* A heading is printed only just before the page's first text, so output never ends with one. */
static void put_heading_if_due(struct carriage *carriage)
{
	if (!has_headings(carriage))
		return;
	if (carriage->feed) {
		struct place goal = carriage_set_goal(carriage, (struct place){0});

		carriage_settle(carriage);
		carriage_set_goal(carriage, goal);
	}
	if (render_heading_due(carriage))
		put_heading(carriage);
}

static void strike(struct carriage *carriage, uint32_t c)
{
	put_heading_if_due(carriage);
	carriage_make_room(carriage);
	put_heading_if_due(carriage); /* folding the line may have started a new page */
	carriage_strike(carriage, c);
}

static void put_escape(struct carriage *carriage, char key)
{
	strike(carriage, CHARACTER_ESCAPE);
	strike(carriage, termtype_in_case(type_of(carriage), (unsigned char)key));
}

static void put_octal(struct carriage *carriage, uint32_t c)
{
	uint8_t bytes[CHARACTER_LEN_MAX];

	for (size_t i = 0, len = character_encode(c, bytes); i < len; i++) {
		strike(carriage, CHARACTER_ESCAPE);
		for (int shift = 6; shift >= 0; shift -= 3)
			strike(carriage, '0' + (bytes[i] >> shift & 7));
	}
}

static void put_lacking(struct carriage *carriage, uint32_t c)
{
	static const struct spelling none;
	const struct spelling *spelling =
		c < TERMTYPE_ASCII ? &type_of(carriage)->spellings[c] : &none;

	if (options_of(carriage)->mode != MODE_EDITED) {
		if (spelling->escape)
			put_escape(carriage, spelling->escape);
		else
			put_octal(carriage, c);
	} else if (spelling->overstrike[0]) {
		strike(carriage, (unsigned char)spelling->overstrike[0]);
		carriage_move(carriage, '\b');
		strike(carriage, (unsigned char)spelling->overstrike[1]);
	} else {
		carriage_move(carriage, ' ');
	}
}

/* Starts a new line unless `count` more characters fit on this one. */
static void keep_together(struct carriage *carriage, int count)
{
	struct place margin = carriage->goal;

	margin.column = (int)options_of(carriage)->setup.width;
	if (margin.column > 0 && carriage->at.column + count > margin.column) {
		carriage_set_goal(carriage, margin);
		carriage_make_room(carriage);
	}
}

/* Prints a case escape if `letter` needs one. As on input, each line starts in lower case. */
static void put_case_shift(struct carriage *carriage, uint32_t letter)
{
	const struct termtype *type = type_of(carriage);
	bool capital = letter == character_upper(letter);

	put_heading_if_due(carriage);
	carriage_make_room(carriage);
	/* Keep the two characters of the escape on the same line as their letter. */
	if (capital != carriage->capitals)
		keep_together(carriage, 3);
	if (capital != carriage->capitals) {
		put_escape(carriage, capital ? type->upper_shift : type->lower_shift);
		carriage_note_case(carriage, capital);
	}
}

/* Prints the escape character that marks one capital, on the same line as its letter. */
static void put_capital_mark(struct carriage *carriage)
{
	put_heading_if_due(carriage);
	carriage_make_room(carriage);
	keep_together(carriage, 2);
	strike(carriage, CHARACTER_ESCAPE);
}

/* Shows a letter's case in the way that it would be typed. */
static void put_case(struct carriage *carriage, uint32_t letter)
{
	const struct options *options = options_of(carriage);

	if (options->setup.escapes == ESCAPES_1970) {
		if (options->type.upper_shift)
			put_case_shift(carriage, letter);
	} else if (!termtype_can(&options->type, CAN_LOWER_CASE) &&
		   letter == character_upper(letter)) {
		put_capital_mark(carriage);
	}
}

static bool lacks_any(const struct termtype *type)
{
	for (int c = '!'; c < CH_DEL; c++)
		if (type->spellings[c].lacking)
			return true;
	return false;
}

static void put_graphic(struct carriage *carriage, uint32_t c)
{
	const struct options *options = options_of(carriage);
	bool exact = options->discipline == DISCIPLINE_MULTICS && options->mode == MODE_NORMAL;

	if (exact && character_upper(c) != character_lower(c))
		put_case(carriage, c);
	c = termtype_in_case(type_of(carriage), c);
	if (!codec_carries(carriage->codec, c))
		put_lacking(carriage, c);
	else if (exact && c == CHARACTER_ESCAPE && lacks_any(&options->type))
		put_octal(carriage, c);
	else
		strike(carriage, c);
}

static void put_control(struct carriage *carriage, uint32_t c)
{
	carriage_settle(carriage);
	codec_put(carriage->codec, c);
}

static void put_motion(struct carriage *carriage, uint32_t c)
{
	if (c == '\n' || c == '\v' || c == '\f')
		put_heading_if_due(carriage);
	if (c == '\v' || c == '\f')
		carriage_skip(carriage, c);
	else
		carriage_move(carriage, c);
}

/* CP-V performs each motion at once. Only CR is held back, because CR LF is a single newline. */
static void put_cpv_motion(struct carriage *carriage, uint32_t c)
{
	if (c == ' ') {
		strike(carriage, c);
		return;
	}
	if (c == '\t')
		put_heading_if_due(carriage);
	if (c == '\t' && !options_of(carriage)->tab_simulation)
		carriage_tab(carriage);
	else
		put_motion(carriage, c);
	if (c != '\r')
		carriage_settle(carriage);
}

/* Performs a motion or rings the bell. Returns false if `c` is neither, or the device can't. */
static bool put_function(struct carriage *carriage, uint32_t c)
{
	if (c == '\a' && termtype_can(type_of(carriage), CAN_BELL))
		put_control(carriage, c);
	else if (c != '\v' && c != '\f' && !is_motion(type_of(carriage), c))
		return false;
	else if (options_of(carriage)->discipline == DISCIPLINE_CPV)
		put_cpv_motion(carriage, c);
	else
		put_motion(carriage, c);
	return true;
}

void render_put(struct carriage *carriage, uint32_t c)
{
	const struct options *options = options_of(carriage);

	if (character_is_graphic(c) && c < CHARACTER_BYTE)
		put_graphic(carriage, c);
	else if (put_function(carriage, c) || options->mode == MODE_EDITED)
		return;
	else if (options->discipline == DISCIPLINE_CPV && c < TERMTYPE_ASCII)
		put_control(carriage, c);
	else if (c != CH_DEL)
		put_octal(carriage, c);
}

void render_text(struct carriage *carriage, const char *text)
{
	put_heading_if_due(carriage);
	put_unescaped(carriage, text, (int)strlen(text));
}

void render_echo(struct carriage *carriage, uint32_t key)
{
	if (character_is_graphic(key) || key == ' ')
		strike(carriage, key);
	else
		put_function(carriage, key);
	carriage_settle(carriage);
}
