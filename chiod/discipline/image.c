#include "chiod/discipline/image.h"

#include <stdlib.h>
#include <sys/param.h>

#include "chiod/discipline/character.h"
#include "common/xalloc.h"

#define OCTAL_DIGITS 3 /* the length of an octal escape, after the escape character */

/* A run of columns, which excludes `to`. */
struct span {
	int from, to;
};

/* The marks and tabs that trace() collects from the keys. */
struct strokes {
	struct mark *marks;
	size_t mark_count;
	struct span *tabs, *tabs_end;
	struct span *covered; /* for each key, the columns that it overwrites on a display */
};

static int compare(long a, long b)
{
	return (a > b) - (a < b);
}

static int compare_marks(const void *left, const void *right)
{
	const struct mark *a = left, *b = right;

	if (a->column != b->column)
		return compare(a->column, b->column);
	if (a->level != b->level)
		return compare(a->level, b->level);
	if (a->graphic != b->graphic)
		return compare(a->graphic, b->graphic);
	return compare((long)a->key, (long)b->key);
}

static int compare_spans(const void *a, const void *b)
{
	return compare(((const struct span *)a)->from, ((const struct span *)b)->from);
}

/* Applies a motion or a ribbon shift to `pen`. Returns false if `key` is neither. */
static bool move_pen(struct mark *pen, uint32_t key)
{
	if (key == ' ')
		pen->column++;
	else if (key == '\b')
		pen->column -= pen->column > 0;
	else if (key == '\r')
		pen->column = 0;
	else if (key == CH_HLF || key == CH_HLR)
		pen->level += key == CH_HLF ? 1 : -1;
	else if (key == CH_RRS || key == CH_BRS)
		pen->red = key == CH_RRS;
	else
		return false;
	return true;
}

/* Replays the keys, recording where each graphic was struck and which columns each tab passed. */
static void trace(struct image *image, int start, const struct options *options,
		  struct strokes *strokes)
{
	struct mark pen = {.column = start};

	for (; pen.key < image->key_count; pen.key++) {
		struct span *covered = &strokes->covered[pen.key];

		pen.graphic = image->keys[pen.key];
		if (pen.graphic == ' ' || character_is_graphic(pen.graphic))
			*covered = (struct span){pen.column, pen.column + 1};
		if (pen.graphic == '\t') {
			int stop = tabs_next(&options->setup.tabs, pen.column);

			if (options->tabs_through)
				*strokes->tabs_end++ = (struct span){pen.column, stop};
			/* A terminal that can't tab is sent spaces. */
			if (!termtype_can(&options->type, CAN_TAB))
				*covered = (struct span){pen.column, stop};
			pen.column = stop;
		} else if (character_is_graphic(pen.graphic)) {
			strokes->marks[strokes->mark_count++] = pen;
			pen.first = pen.key + 1;
			pen.column++;
		} else {
			move_pen(&pen, pen.graphic);
		}
	}
	image->tail = pen.first;
}

int image_end_column(const uint32_t *keys, size_t count, int start, const struct options *options)
{
	struct mark pen = {.column = start};

	for (size_t i = 0; i < count; i++)
		if (keys[i] == '\t')
			pen.column = tabs_next(&options->setup.tabs, pen.column);
		else if (character_is_graphic(keys[i]))
			pen.column++;
		else
			move_pen(&pen, keys[i]);
	return pen.column;
}

/* Removes each mark that a later key overwrote. The marks must still be in the order of typing. */
static void remove_overwritten(struct strokes *strokes, size_t key_count)
{
	size_t *last_key, kept = 0;
	int width = 0;

	for (size_t key = 0; key < key_count; key++)
		width = MAX(width, strokes->covered[key].to);
	last_key = xcalloc((size_t)width + 1, sizeof(*last_key));
	for (size_t key = 0; key < key_count; key++)
		for (int at = strokes->covered[key].from; at < strokes->covered[key].to; at++)
			last_key[at] = key;
	for (size_t i = 0; i < strokes->mark_count; i++)
		if (last_key[strokes->marks[i].column] == strokes->marks[i].key)
			strokes->marks[kept++] = strokes->marks[i];
	strokes->mark_count = kept;
	free(last_key);
}

static void add(struct image *image, enum piece_kind kind, int count, struct mark *marks)
{
	if (count != 0)
		image->pieces[image->count++] = (struct piece){kind, count, marks};
}

/*
 * Adds the gap between two columns. A typed tab is kept if it lies wholly within the gap, and the
 * rest becomes spaces.
 */
static void add_white_space(struct image *image, struct strokes *strokes, int from, int to)
{
	for (; strokes->tabs < strokes->tabs_end && strokes->tabs->from < to; strokes->tabs++) {
		if (strokes->tabs->from < from || strokes->tabs->to > to)
			continue;
		add(image, PIECE_SPACES, strokes->tabs->from - from, NULL);
		add(image, PIECE_TAB, 1, NULL);
		from = strokes->tabs->to;
	}
	add(image, PIECE_SPACES, to - from, NULL);
}

/* Turns the sorted marks into pieces. */
static void arrange(struct image *image, struct strokes *strokes, int start)
{
	struct mark *mark = strokes->marks, *end = mark + strokes->mark_count;
	int column = mark < end && mark->column < start ? mark->column : start;
	int level = 0;

	while (mark < end) {
		int count = 1;

		while (mark + count < end && mark[count].column == mark->column)
			count++;
		add_white_space(image, strokes, column, mark->column);
		add(image, PIECE_HALF_LINES, mark->level - level, NULL);
		add(image, PIECE_POSITION, count, mark);
		column = mark->column + 1;
		level = mark[count - 1].level;
		mark += count;
	}
}

void image_create(struct image *image, const uint32_t *keys, size_t count, int start,
		  const struct options *options)
{
	struct span *tabs = xcalloc(count + 1, sizeof(*tabs));

	/* A graphic makes at most three pieces, and a tab two. */
	*image = (struct image){
		.keys = keys,
		.key_count = count,
		.marks = xcalloc(count + 1, sizeof(struct mark)),
		.pieces = xcalloc(3 * count + 1, sizeof(struct piece)),
	};
	struct strokes strokes = {.marks = image->marks,
				  .tabs = tabs,
				  .tabs_end = tabs,
				  .covered = xcalloc(count + 1, sizeof(struct span))};

	trace(image, start, options, &strokes);
	if (options->setup.overstrike == OVERSTRIKE_REPLACE)
		remove_overwritten(&strokes, count);
	free(strokes.covered);
	qsort(strokes.marks, strokes.mark_count, sizeof(struct mark), compare_marks);
	qsort(tabs, (size_t)(strokes.tabs_end - tabs), sizeof(*tabs), compare_spans);
	arrange(image, &strokes, start);
	free(tabs);
}

void image_destroy(struct image *image)
{
	free(image->marks);
	free(image->pieces);
}

/* If piece `index` holds just one graphic, perhaps struck several times, returns it; else 0. */
static uint32_t lone_graphic(const struct image *image, size_t index)
{
	if (index >= image->count || image->pieces[index].kind != PIECE_POSITION)
		return 0;
	const struct mark *first = image->pieces[index].marks;
	const struct mark *last = first + image->pieces[index].count - 1;

	return first->level == last->level && first->graphic == last->graphic ? first->graphic : 0;
}

static bool contains(const struct piece *piece, char graphic)
{
	for (int i = 0; piece->kind == PIECE_POSITION && i < piece->count; i++)
		if (piece->marks[i].graphic == (uint32_t)graphic)
			return true;
	return false;
}

/*
 * Returns how many of the first `count` pieces remain after an erase character that follows them.
 * It erases the motion before it or, if there is none, the position before it.
 */
static size_t erase_one(const struct piece *pieces, size_t count)
{
	bool across = false;
	int down = 0;

	for (; count > 0 && pieces[count - 1].kind != PIECE_POSITION; count--) {
		if (pieces[count - 1].kind == PIECE_HALF_LINES)
			down += pieces[count - 1].count;
		else
			across = true;
	}
	return across || down != 0 || count == 0 ? count : count - 1;
}

/*
 * The paper applies kill before erase. One pass gives the same result, because a kill removes
 * everything before it anyway.
 */
void image_kill_and_erase(struct image *image, const struct options *options)
{
	bool later = options->setup.escapes == ESCAPES_LATER, quoting = false;
	size_t kept = 0;

	for (size_t i = 0; i < image->count; i++) {
		bool quoted = quoting && lone_graphic(image, i) != 0;

		quoting = false;
		if (!quoted && contains(&image->pieces[i], options->kill)) {
			kept = 0;
		} else if (!quoted && contains(&image->pieces[i], options->erase)) {
			kept = erase_one(image->pieces, kept);
		} else {
			quoting = later && !quoted && lone_graphic(image, i) == CHARACTER_ESCAPE;
			image->pieces[kept++] = image->pieces[i];
		}
	}
	image->count = kept;
}

static bool is_key(const struct termtype *type, uint32_t typed, char key)
{
	if (!termtype_can(type, CAN_LOWER_CASE))
		return key != 0 && character_lower(typed) == character_lower((uint32_t)key);
	return key != 0 && typed == (uint32_t)key;
}

/*
 * Reads what follows an escape character, starting at piece `index`. Stores the character that it
 * stands for in `meaning`, and returns how many pieces it takes up, or 0 if it is no escape.
 */
static size_t read_escape(const struct image *image, size_t index, const struct termtype *type,
			  uint32_t *meaning)
{
	uint32_t value = 0;

	for (*meaning = '!'; *meaning < CH_DEL; ++*meaning)
		if (is_key(type, lone_graphic(image, index), type->spellings[*meaning].escape))
			return 1;
	for (size_t i = 0; i < OCTAL_DIGITS; i++) {
		uint32_t digit = lone_graphic(image, index + i) - '0';

		if (digit > 7)
			return 0;
		value = value * 8 + digit;
	}
	*meaning = value < TERMTYPE_ASCII ? value : CHARACTER_BYTE + value;
	return value <= UINT8_MAX ? OCTAL_DIGITS : 0;
}

/* Like read_escape(), for the escapes that only ESCAPES_LATER has. */
static size_t read_later_escape(uint32_t key, const struct options *options, uint32_t *meaning)
{
	if (!termtype_can(&options->type, CAN_LOWER_CASE) &&
	    character_lower(key) != character_upper(key)) {
		*meaning = character_upper(key);
		return 1;
	}
	*meaning = key;
	return key != 0 && (key == CHARACTER_ESCAPE || key == (uint32_t)options->erase ||
			    key == (uint32_t)options->kill);
}

/* Returns how many pieces there are up to and including the last print position. */
static size_t printed_count(const struct image *image)
{
	size_t count = image->count;

	while (count > 0 && image->pieces[count - 1].kind != PIECE_POSITION)
		count--;
	return count;
}

void image_undo_escapes(struct image *image, const struct options *options, bool by_enter)
{
	const struct termtype *type = &options->type;
	bool later = options->setup.escapes == ESCAPES_LATER, capitals = false;
	bool folds = later ? !termtype_can(type, CAN_LOWER_CASE) : type->upper_shift != 0;
	size_t kept = 0, printed = printed_count(image);

	for (size_t i = 0; i < image->count; i++) {
		struct piece piece = image->pieces[i];
		bool escape = lone_graphic(image, i) == CHARACTER_ESCAPE;
		uint32_t next = lone_graphic(image, i + 1), meaning = 0;

		if (escape && later && by_enter && i + 1 == printed) {
			image->continued = true;
			break;
		}
		if (escape && !later &&
		    (is_key(type, next, type->upper_shift) ||
		     is_key(type, next, type->lower_shift))) {
			capitals = is_key(type, next, type->upper_shift);
			i++;
			continue;
		}
		size_t spelt = escape ? read_escape(image, i + 1, type, &meaning) : 0;

		if (escape && later && spelt == 0)
			spelt = read_later_escape(next, options, &meaning);
		for (int m = 0; piece.kind == PIECE_POSITION && m < piece.count; m++) {
			uint32_t *graphic = &piece.marks[m].graphic;

			if (spelt > 0)
				*graphic = meaning;
			else if (folds)
				*graphic = capitals ? character_upper(*graphic)
						    : character_lower(*graphic);
		}
		image->pieces[kept++] = piece;
		i += spelt;
	}
	image->count = kept;
}

struct writer {
	const struct image *image;
	struct message *message;
	bool red;
	bool bell_written; /* a BEL has been written since the last graphic, so more are dropped */
};

/* Writes the control characters among keys[first] to keys[end - 1], except motions and shifts. */
static void write_controls(struct writer *writer, size_t first, size_t end)
{
	struct mark pen = {0};

	for (size_t i = first; i < end; i++) {
		uint32_t key = writer->image->keys[i];

		if (key == '\t' || move_pen(&pen, key) || (key == '\a' && writer->bell_written))
			continue;
		writer->bell_written |= key == '\a';
		message_add(writer->message, key, 1);
	}
}

static void write_half_lines(struct writer *writer, int down)
{
	message_add(writer->message, down > 0 ? CH_HLF : CH_HLR, abs(down));
}

/*
 * Writes a graphic once, however often it was struck in this place, and returns the next mark. It
 * is red only if every stroke was red.
 */
static const struct mark *write_graphic(struct writer *writer, const struct mark *mark,
					const struct mark *end)
{
	const struct mark *next = mark;
	bool red = true;

	for (; next < end && next->level == mark->level && next->graphic == mark->graphic; next++)
		red &= next->red;
	if (red != writer->red)
		message_add(writer->message, red ? CH_RRS : CH_BRS, 1);
	writer->red = red;
	for (const struct mark *stroke = mark; stroke < next; stroke++)
		write_controls(writer, stroke->first, stroke->key);
	message_add(writer->message, mark->graphic, 1);
	writer->bell_written = false;
	return next;
}

static void write_position(struct writer *writer, const struct piece *piece)
{
	const struct mark *mark = piece->marks, *end = mark + piece->count;

	/* A case shift may have changed the collating order. */
	qsort(piece->marks, (size_t)piece->count, sizeof(*mark), compare_marks);
	while ((mark = write_graphic(writer, mark, end)) < end) {
		message_add(writer->message, '\b', 1);
		write_half_lines(writer, mark->level - mark[-1].level);
	}
}

void image_write(struct image *image, struct message *message)
{
	struct writer writer = {.image = image, .message = message};
	size_t count = image->continued ? image->count : printed_count(image);
	int down = 0;

	for (const struct piece *piece = image->pieces; count-- > 0; piece++) {
		if (piece->kind == PIECE_POSITION) {
			write_half_lines(&writer, down);
			write_position(&writer, piece);
			down = 0;
		} else if (piece->kind == PIECE_HALF_LINES) {
			down += piece->count;
		} else {
			message_add(message, piece->kind == PIECE_TAB ? '\t' : ' ', piece->count);
		}
	}
	write_controls(&writer, image->tail, image->key_count);
}
