#include "common/overlay/trust.h"

#include <ctype.h>
#include <string.h>
#include <wctype.h>

#include "common/xalloc.h"

#define PROMPT_ENDINGS " >#$%:"
/* How long after Enter an echo on the same row may still be that of the line before. */
#define LATE_ECHO_TIME (2 * SEC)
#define WORD_MAX 16

#define FNV_BASIS 2166136261u
#define FNV_PRIME 16777619u

/*
 * Hashes the text of a row from `left` to `right`, or returns 0 if there is none. Digits and
 * leading blanks are left out, so that a prompt may hold a clock or a line number.
 */
static uint32_t hash_text(const struct cell *cells, unsigned left, unsigned right)
{
	uint32_t hash = 0;

	for (unsigned x = left; x < right; x++) {
		uint32_t code = cell_is_blank(&cells[x]) ? ' ' : cells[x].code;

		if ((code < '0' || code > '9') && (code != ' ' || hash != 0))
			hash = ((hash != 0 ? hash : FNV_BASIS) ^ code) * FNV_PRIME;
	}
	return hash;
}

static struct prompt read_prompt(const struct editor *line, unsigned end,
				 const struct trust_view *v)
{
	struct prompt prompt = {
		.text = hash_text(line->row.cells, line->left, end),
		.width = end - line->left,
		.modes = v->screen->modes & SCREEN_PROGRAM_MODES,
		.reader = v->pty->reader,
		.program = v->pty->program,
	};

	if (prompt.text != 0) {
		const struct cell *last = &line->row.cells[end - 1];

		prompt.typical =
			cell_is_blank(last) ||
			(last->code < 0177 && strchr(PROMPT_ENDINGS, (int)last->code) != NULL);
	}
	return prompt;
}

static bool same_program(const struct prompt *prompt, const struct trust_view *v)
{
	return prompt->reader == v->pty->reader && prompt->program == v->pty->program &&
	       prompt->modes == (v->screen->modes & SCREEN_PROGRAM_MODES);
}

/* Whether the row begins with the last prompt, and the cursor is somewhere after it. */
static bool follows_prompt(const struct trust *t, const struct editor *line)
{
	unsigned end = line->left + t->prompt.width;

	return t->prompt.text != 0 && end <= line->row.x &&
	       hash_text(line->row.cells, line->left, end) == t->prompt.text;
}

static unsigned begin_echoing(struct trust *t, const struct editor *line, unsigned start,
			      const struct trust_view *v)
{
	t->prompt = read_prompt(line, start, v);
	t->prompted = t->after_return && t->row_changes != v->screen->row_changes;
	t->state = TRUST_ECHOING;
	return start;
}

/*
 * A prompt that masks what is typed answers every key with one sign, that sign's own key included.
 * So signs prove nothing, and neither does x.
 */
bool trust_key_proves(struct keystroke key)
{
	return key.kind <= KEY_UNICODE && iswalnum(key.code) && key.code != 'x' && key.code != 'X';
}

unsigned trust_prove(struct trust *t, const struct editor *line, const struct trust_view *v)
{
	bool before_newline = t->entered_at != 0 && v->now - t->entered_at < LATE_ECHO_TIME &&
			      t->row_changes == v->screen->row_changes;

	if (before_newline || (t->state == TRUST_ECHOING && same_program(&t->prompt, v)))
		return line->start;
	return begin_echoing(
		t, line, follows_prompt(t, line) ? line->left + t->prompt.width : line->start, v);
}

/* Whether a line editor is known to be waiting at its prompt, by its bracketed paste. */
static bool editor_announced(const struct trust_view *v)
{
	return v->screen->modes & SCREEN_PASTE && v->screen->paste_for_prompt;
}

/* Whether the host would have seen any other program, or a password prompt, take over. */
static bool host_sees_reader(const struct trust_view *v)
{
	return v->pty->reader == READER_LINE_EDITOR && !(v->screen->modes & SCREEN_ALTERNATE);
}

/* Whether vim's "-- INSERT --" is below the cursor, in the same pane. */
static bool shows_insert_mode(const struct editor *line, const struct screen *screen)
{
	static const char sign[] = "-- INSERT";

	for (unsigned y = line->row.y + 1; y < screen->grid.rows; y++) {
		unsigned n = 0;

		while (sign[n] != '\0' && line->left + n < line->right &&
		       grid_cell(&screen->grid, y, line->left + n)->code == (uint8_t)sign[n])
			n++;
		if (sign[n] == '\0')
			return true;
		if (grid_cell(&screen->grid, y, line->row.x)->code == BOX_HORIZONTAL)
			break;
	}
	return false;
}

/*
 * Whether a text editor has opened a new line under the one that was typed. Editors ask for
 * passwords on the last row.
 */
static bool opened_line(const struct trust *t, const struct editor *line,
			const struct trust_view *v)
{
	unsigned y = line->row.y;
	const struct cell *above;

	if (y == 0 || y + 1 == v->screen->grid.rows)
		return false;
	if (v->pty->reader != READER_TEXT_EDITOR && !shows_insert_mode(line, v->screen))
		return false;
	above = v->screen->grid.row[y - 1].cells;
	if (above == NULL)
		return t->line == 0;
	return t->line_width <= line->right - line->left &&
	       hash_text(above, line->left, line->left + t->line_width) == t->line;
}

static bool same_prompt_again(const struct trust *t, const struct editor *line,
			      const struct trust_view *v)
{
	if (t->row_changes == v->screen->row_changes ||
	    hash_text(line->row.cells, line->left, line->row.x) != t->prompt.text)
		return false;
	if (t->prompt.text == 0)
		return opened_line(t, line, v);
	return host_sees_reader(v) || (v->pty->reader == READER_RAW && editor_announced(v));
}

/* Whether the text before the cursor ends with a colon, as a question that Tab set off might. */
static bool ends_with_colon(const struct editor *line)
{
	unsigned x = line->row.x;

	while (x > line->start && cell_is_blank(&line->row.cells[x - 1]))
		x--;
	return x > 0 && line->row.cells[x - 1].code == ':';
}

static bool same_line_still(const struct trust *t, const struct editor *line,
			    const struct trust_view *v)
{
	bool at_start = line->row.x == line->left + t->prompt.width;

	return t->answered && follows_prompt(t, line) && editor_announced(v) &&
	       (at_start || !ends_with_colon(line));
}

unsigned trust_resume(struct trust *t, const struct editor *line, const struct trust_view *v)
{
	unsigned after_prompt = line->left + t->prompt.width;

	if (v->pty->reader == READER_KERNEL) {
		if (!v->pty->waiting || (t->state == TRUST_ECHOING && same_program(&t->prompt, v)))
			return line->start;
		return begin_echoing(t, line, follows_prompt(t, line) ? after_prompt : line->row.x,
				     v);
	}
	if (v->pty->cautious || !same_program(&t->prompt, v))
		return line->start;
	if (t->state == TRUST_ENTERED && same_prompt_again(t, line, v))
		return begin_echoing(t, line, line->row.x, v);
	if (t->state == TRUST_EDITED && same_line_still(t, line, v))
		return begin_echoing(t, line, after_prompt, v);
	return line->start;
}

/* Reads the next word of a command, truncated if it is long. Returns false if there is none. */
static bool next_word(const struct editor *line, unsigned *x, char word[WORD_MAX], bool *has_slash)
{
	size_t len = 0;

	*has_slash = false;
	for (; *x < line->end; ++*x) {
		uint32_t code = line->row.cells[*x].code;
		bool in_word = code < 0177 && (isalnum((int)code) || code == '.');

		if (code == '/') {
			*has_slash = true;
			len = 0;
		} else if (!in_word && len > 0) {
			break;
		} else if (in_word && len + 1 < WORD_MAX) {
			word[len++] = (char)code;
		}
	}
	word[len] = '\0';
	return len > 0;
}

static bool is_among(const char *word, const char *const *words, size_t count)
{
	while (count > 0)
		if (strcmp(word, words[--count]) == 0)
			return true;
	return false;
}

/*
 * After `stty -echo`, or at `read -e -s`, a shell can show its usual prompt in its usual modes and
 * echo nothing. The command is the only warning. A script could do the same, and behind ssh or
 * tmux the host can't see that one is running.
 */
static bool may_hide_input(const struct trust *t, const struct editor *line)
{
	static const char *const builtins[] = {"stty", "read", "vared", "source", "eval", "exec"};
	static const char *const shells[] = {"sh",   "bash",   "zsh",    "ksh",
					     "fish", "python", "python3"};
	unsigned x = line->left + t->prompt.width;
	char word[WORD_MAX];
	bool is_path;

	for (bool first = true; next_word(line, &x, word, &is_path); first = false) {
		if (is_among(word, builtins, NELEM(builtins)) || (first && strcmp(word, ".") == 0))
			return true;
		if (t->prompt.reader == READER_RAW &&
		    ((first && is_path) || is_among(word, shells, NELEM(shells))))
			return true;
	}
	return false;
}

void trust_take_key(struct trust *t, struct keystroke key, const struct editor *line,
		    const struct trust_view *v)
{
	bool echoing = t->state == TRUST_ECHOING;

	t->answered = false;
	if (key.kind == KEY_ENTER || key.kind == KEY_OTHER)
		t->after_return = key.kind == KEY_ENTER && key.code != '\n';
	if (key.kind != KEY_ENTER) {
		bool editing = key.kind != KEY_OTHER && (echoing || t->state == TRUST_EDITED);

		t->state = editing ? TRUST_EDITED : TRUST_NONE;
		return;
	}
	t->entered_at = v->now;
	t->row_changes = v->screen->row_changes;
	t->state = TRUST_NONE;
	if (echoing && (t->prompt.text == 0 || !may_hide_input(t, line))) {
		t->state = TRUST_ENTERED;
		t->line_width = line->row.x - line->left;
		t->line = hash_text(line->row.cells, line->left, line->row.x);
	}
}

void trust_take_output(struct trust *t)
{
	t->answered = true;
}

void trust_confirm(struct trust *t, enum key_kind kind)
{
	t->doubted &= ~(1u << kind);
}

void trust_refute(struct trust *t, enum key_kind kind)
{
	if (t->state != TRUST_ECHOING)
		return;
	if (kind != KEY_ASCII && key_is_predictable(kind))
		t->doubted |= 1u << kind;
	t->state = TRUST_NONE;
}

void trust_lose(struct trust *t)
{
	t->state = TRUST_NONE;
}

/*
 * Whether a person is typing, as far as the output shows. A program that sends back binary data
 * also echoes letters, and must not be sent the bytes that take a wrong guess back.
 */
static bool is_interactive(const struct trust *t, enum key_kind kind)
{
	const struct prompt *p = &t->prompt;

	if (p->modes != 0 || p->reader == READER_KERNEL || p->reader == READER_TEXT_EDITOR)
		return true;
	if (p->reader == READER_LINE_EDITOR)
		return p->typical || kind <= KEY_UNICODE;
	return p->typical && t->prompted;
}

bool trust_allows(const struct trust *t, enum key_kind kind, const struct trust_view *v)
{
	return t->state == TRUST_ECHOING && v->pty->reader != READER_HIDDEN &&
	       same_program(&t->prompt, v) && !(t->doubted & 1u << kind) && is_interactive(t, kind);
}
