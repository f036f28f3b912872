#include "chiod/discipline/carriage.h"

#include <limits.h>

#include "chiod/discipline/timing.h"

#define VERTICAL_TAB 10 /* lines between vertical tab stops (the Multics paper's Table II) */

/* These limits keep the output for any one character within DISCIPLINE_EXPANSION_MAX. */
#define COLUMN_MAX 1024 /* the column stops counting here on a line that isn't folded */
#define PENDING_MAX 255 /* the most columns of white space that are held back */
#define LEVEL_MAX 127   /* the most half lines above or below the base line */

#define IMPOSSIBLE (INT_MAX / 2) /* the cost of a motion that the device can't make */

static const struct setup *setup_of(const struct carriage *carriage)
{
	return &carriage->codec->options->setup;
}

static bool can(const struct carriage *carriage, enum ability ability)
{
	return termtype_can(&carriage->codec->options->type, ability);
}

/* Multics moves the carriage by the shortest way. CP-V sends white space as it was written. */
static bool optimises_motion(const struct carriage *carriage)
{
	return carriage->codec->options->discipline == DISCIPLINE_MULTICS;
}

static void pad(struct carriage *carriage, int count)
{
	codec_repeat(carriage->codec, carriage->codec->options->type.idle, count);
}

static void send_tab(struct carriage *carriage, int distance)
{
	codec_put(carriage->codec, '\t');
	pad(carriage, timing_after_tab(setup_of(carriage), distance));
}

/*
 * Returns how many characters it takes to move right from column `from` to `to`. If `send` is true,
 * it also sends them.
 */
static int go_right(struct carriage *carriage, int from, int to, bool send)
{
	const struct setup *setup = setup_of(carriage);
	int cost = 0;

	while (from < to) {
		int stop = optimises_motion(carriage) && can(carriage, CAN_TAB)
				   ? tabs_stop(&setup->tabs, from)
				   : 0;
		int end = stop > 0 && stop < to ? stop : to;
		int by_tab = 1 + timing_after_tab(setup, stop - from) + stop - end;

		if (stop == 0 || (stop > to && !can(carriage, CAN_BACKSPACE)) ||
		    (setup->width > 0 && stop >= (int)setup->width))
			by_tab = IMPOSSIBLE;
		if (send && by_tab < end - from) {
			send_tab(carriage, stop - from);
			codec_repeat(carriage->codec, '\b', stop - end);
		} else if (send) {
			codec_repeat(carriage->codec, ' ', end - from);
		}
		cost += by_tab < end - from ? by_tab : end - from;
		from = end;
	}
	return cost;
}

/* Returns how many characters it takes to reach column `to` without a carriage return. */
static int direct_cost(struct carriage *carriage, int to)
{
	int from = carriage->at.column;

	if (to >= from)
		return go_right(carriage, from, to, false);
	return can(carriage, CAN_BACKSPACE) ? from - to : IMPOSSIBLE;
}

static int return_cost(struct carriage *carriage, int to)
{
	const struct setup *setup = setup_of(carriage);
	int from = carriage->at.column;

	return timing_before_return(setup, from) + 1 + timing_after_return(setup, from) +
	       go_right(carriage, 0, to, false);
}

static void send_return(struct carriage *carriage, bool feed)
{
	pad(carriage, timing_before_return(setup_of(carriage), carriage->at.column));
	if (feed)
		codec_put_newline(carriage->codec);
	else
		codec_put(carriage->codec, '\r');
	pad(carriage, timing_after_return(setup_of(carriage), carriage->at.column));
	carriage->at.column = 0;
	carriage->returned = !feed;
}

static void count_lines(struct carriage *carriage, unsigned count)
{
	unsigned length = setup_of(carriage)->page_length;

	carriage->capitals = carriage->returned = false;
	carriage->line = length > 0 ? carriage->line + count : 0;
	if (length > 0 && carriage->line >= length) {
		carriage->line = 0;
		carriage->page++;
		carriage->heading_printed = false;
	}
}

/* Feeds a line. It also returns the carriage, unless column `to` is nearer without a return. */
static void feed_line(struct carriage *carriage, int to)
{
	bool stay = optimises_motion(carriage) && can(carriage, CAN_LINE_FEED) &&
		    (to > 0 || carriage->at.column == 0) &&
		    direct_cost(carriage, to) < return_cost(carriage, to);

	if (stay || carriage->returned)
		codec_put(carriage->codec, '\n');
	else
		send_return(carriage, true);
	count_lines(carriage, 1);
}

/*
 * Whether to reach column `to` by a carriage return instead of backspaces. A display avoids that,
 * because the spaces after the return would erase the text that they pass over.
 */
static bool should_return(struct carriage *carriage, int to)
{
	if (!can(carriage, CAN_RETURN))
		return false;
	if (to > 0 && can(carriage, CAN_BACKSPACE) &&
	    (can(carriage, CAN_ERASE) || !optimises_motion(carriage)))
		return false;
	return (to == 0 && carriage->at.column > 1) ||
	       return_cost(carriage, to) < direct_cost(carriage, to);
}

static void go_to(struct carriage *carriage, int to)
{
	if (to < carriage->at.column && should_return(carriage, to))
		send_return(carriage, false);
	else if (to < carriage->at.column && !can(carriage, CAN_BACKSPACE))
		feed_line(carriage, 0);
	codec_repeat(carriage->codec, '\b', carriage->at.column - to);
	go_right(carriage, carriage->at.column, to, true);
	carriage->returned &= to == 0;
	carriage->at.column = carriage->goal.column = to < COLUMN_MAX ? to : COLUMN_MAX;
}

static void shift_level_and_ribbon(struct carriage *carriage)
{
	struct place *at = &carriage->at;

	for (; at->level < carriage->goal.level; at->level++)
		codec_put_sequence(carriage->codec, SEQUENCE_HALF_FORWARD);
	for (; at->level > carriage->goal.level; at->level--)
		codec_put_sequence(carriage->codec, SEQUENCE_HALF_REVERSE);
	if (at->red != carriage->goal.red)
		codec_put_sequence(carriage->codec, at->red ? SEQUENCE_BLACK : SEQUENCE_RED);
	at->red = carriage->goal.red;
}

bool carriage_settled(const struct carriage *carriage)
{
	return !carriage->feed && carriage->at.column == carriage->goal.column &&
	       carriage->at.level == carriage->goal.level && carriage->at.red == carriage->goal.red;
}

/*
 * Moves to `goal`. If fewer than `need` columns would be left there, the white space continues on
 * the next line.
 */
static void settle(struct carriage *carriage, int need)
{
	int width = (int)setup_of(carriage)->width;
	int to = carriage->goal.column;
	int feeds = carriage->feed;

	/* A terminal that prints its own keys may already be beyond the right margin. */
	if (width > 0 && !feeds && carriage->at.column > width && to + need > width) {
		if (need == 0 && to <= carriage->at.column)
			width = 0;
		else
			to = width + (to > carriage->at.column ? to - carriage->at.column : 0);
	}
	for (; width > 0 && to + need > width; to -= width)
		feeds++;
	shift_level_and_ribbon(carriage);
	while (feeds-- > 0)
		feed_line(carriage, feeds == 0 ? to : 0);
	carriage->feed = false;
	go_to(carriage, to);
}

struct place carriage_set_goal(struct carriage *carriage, struct place goal)
{
	struct place old = carriage->goal;

	carriage->goal = goal;
	return old;
}

void carriage_settle(struct carriage *carriage)
{
	settle(carriage, 0);
}

void carriage_make_room(struct carriage *carriage)
{
	settle(carriage, 1);
}

/* Every line begins with the black ribbon and on the base line (the Multics paper's Appendix I). */
static void aim_at_next_line(struct carriage *carriage)
{
	carriage->goal = (struct place){0};
	if (carriage->feed)
		carriage_settle(carriage);
	carriage->feed = true;
}

void carriage_move(struct carriage *carriage, uint32_t c)
{
	struct place *goal = &carriage->goal;

	if (c == ' ')
		goal->column++;
	else if (c == '\t')
		goal->column = tabs_next(&setup_of(carriage)->tabs, goal->column);
	else if (c == '\b' && goal->column > 0)
		goal->column--;
	else if (c == '\r')
		goal->column = 0;
	else if (c == '\n')
		aim_at_next_line(carriage);
	else if ((c == CH_HLF && goal->level < LEVEL_MAX) ||
		 (c == CH_HLR && goal->level > -LEVEL_MAX))
		goal->level += c == CH_HLF ? 1 : -1;
	else if (c == CH_RRS || c == CH_BRS)
		goal->red = c == CH_RRS;
	if (goal->column - (carriage->feed ? 0 : carriage->at.column) > PENDING_MAX)
		carriage_settle(carriage);
}

static void advance(struct carriage *carriage, int to)
{
	carriage->at.column = carriage->goal.column = to < COLUMN_MAX ? to : COLUMN_MAX;
	carriage->returned = false;
}

void carriage_strike(struct carriage *carriage, uint32_t c)
{
	carriage_make_room(carriage);
	codec_put(carriage->codec, c);
	advance(carriage, carriage->at.column + 1);
}

void carriage_tab(struct carriage *carriage)
{
	const struct setup *setup = setup_of(carriage);

	carriage_make_room(carriage);
	int stop = tabs_next(&setup->tabs, carriage->at.column);

	send_tab(carriage, stop - carriage->at.column);
	advance(carriage, stop);
}

unsigned carriage_lines_to(const struct carriage *carriage, uint32_t c)
{
	unsigned length = setup_of(carriage)->page_length;
	unsigned to_stop = VERTICAL_TAB - carriage->line % VERTICAL_TAB;

	if (carriage->line >= length)
		return 1;
	return c == '\v' && carriage->line + to_stop < length ? to_stop : length - carriage->line;
}

void carriage_skip(struct carriage *carriage, uint32_t c)
{
	carriage->goal = (struct place){.column = carriage->feed ? 0 : carriage->at.column};
	carriage_settle(carriage);
	unsigned lines = carriage_lines_to(carriage, c);

	if (setup_of(carriage)->page_length > 0 &&
	    can(carriage, c == '\f' ? CAN_FORM_FEED : CAN_VERTICAL_TAB)) {
		codec_put(carriage->codec, c);
		send_return(carriage, false);
		count_lines(carriage, lines);
	} else {
		while (lines-- > 0)
			feed_line(carriage, 0);
	}
	carriage->goal.column = 0;
}

void carriage_follow(struct carriage *carriage, uint32_t c)
{
	int column = carriage->at.column;

	if (c == '\n' || c == '\v' || c == '\f') {
		count_lines(carriage, c == '\n' ? 1 : carriage_lines_to(carriage, c));
		carriage->goal = (struct place){0};
		advance(carriage, 0);
	} else if (character_is_graphic(c)) {
		advance(carriage, column + 1);
	} else if (c == ' ' || c == '\t') {
		advance(carriage,
			c == ' ' ? column + 1 : tabs_next(&setup_of(carriage)->tabs, column));
	} else {
		carriage_move(carriage, c);
		carriage->at = carriage->goal;
	}
}

void carriage_note_heading(struct carriage *carriage)
{
	carriage->heading_printed = true;
}

void carriage_note_case(struct carriage *carriage, bool capitals)
{
	carriage->capitals = capitals;
}

void carriage_recover(struct carriage *carriage)
{
	unsigned width = setup_of(carriage)->width;

	codec_resynchronise(carriage->codec);
	codec_put_sequence(carriage->codec, SEQUENCE_BLACK);
	carriage->at = (struct place){.column = (int)width};
	carriage->goal = (struct place){0};
	carriage->feed = false;
	send_return(carriage, true);
	count_lines(carriage, 1);
}
