#include "chiod/pty/pty_ldisc.h"

#include <stdlib.h>
#include <string.h>

#include "chiod/discipline/discipline.h"
#include "chiod/pty/modes.h"
#include "common/xalloc.h"

#define INPUT_FULL 8192
#define EXPECTED_MAX 65536 /* of echo, from a program that gives none */

struct pty_ldisc {
	struct line *line;
	struct ldisc *ldisc;
	struct queue *input;
	const struct termios *modes;
	void (*press)(void *arg, uint8_t key);
	void *arg;

	/* The echo that is due. What matches is held back until its row is whole. */
	struct queue expected;
	size_t matched;
};

static bool canonical(const struct pty_ldisc *b)
{
	return b->modes->c_lflag & ICANON;
}

static bool silent(const struct pty_ldisc *b)
{
	return canonical(b) && !(b->modes->c_lflag & ECHO);
}

/* What was held back was the program's own after all. */
static void stop_expecting(struct pty_ldisc *b)
{
	ldisc_write_queue(b->ldisc, &b->expected, b->matched);
	queue_clear(&b->expected);
	b->matched = 0;
}

static void expect(struct pty_ldisc *b, uint8_t c)
{
	const struct termios *modes = b->modes;

	if (silent(b) || b->expected.len >= EXPECTED_MAX)
		return;
	if (c == '\n' && modes->c_oflag & OPOST && modes->c_oflag & ONLCR)
		queue_put(&b->expected, "\r\n", 2);
	else if ((c < ' ' || c == 0177) && c != '\n' && c != '\t' && modes->c_lflag & ECHOCTL)
		queue_put(&b->expected, (uint8_t[]){'^', c ^ 0100}, 2);
	else
		queue_put(&b->expected, &c, 1);
}

/* Controls in a line are text, such as an overstrike's backspace, and are quoted to stay so. */
static void put(struct pty_ldisc *b, uint8_t c)
{
	const struct termios *modes = b->modes;

	if ((c < ' ' || c == 0177) && c != '\n' && c != '\t' && canonical(b) &&
	    modes->c_lflag & IEXTEN && modes->c_cc[VLNEXT] != 0) {
		queue_put(b->input, &modes->c_cc[VLNEXT], 1);
		if (!silent(b) && modes->c_lflag & ECHOCTL)
			queue_put(&b->expected, "^\b", 2);
	}
	queue_put(b->input, &c, 1);
	expect(b, c);
}

/* Returns false if there was no line. */
static bool pass_line(struct pty_ldisc *b)
{
	struct queue text = {0};
	enum read_stop why = ldisc_read(b->ldisc, &text, DISCIPLINE_LINE_MAX, false);
	bool any = text.len > 0;
	uint8_t c = '\n';

	while (text.len > 0) {
		queue_take(&text, &c, 1);
		put(b, c);
	}
	/* The end-of-file key sends off a line with no LF; on an empty one, it is end of file. */
	if (c != '\n' && canonical(b) && (why == READ_BREAK || why == READ_EOF))
		queue_put(b->input, &b->modes->c_cc[VEOF], 1);
	if (why == READ_EOF && b->line->in_call)
		queue_put(b->input, &b->modes->c_cc[VEOF], 1);
	return any || why != READ_EMPTY;
}

void pty_ldisc_settle(struct pty_ldisc *b)
{
	enum local_echo_policy allowed = b->line->config->local_echo;

	while (b->input->len < INPUT_FULL && pass_line(b))
		continue;
	ldisc_update(b->ldisc, modes_prediction(b->modes, allowed) == PREDICT_NEVER
				       ? LDISC_ECHO_HOST
				       : LDISC_ECHO_CAUTIOUS);
}

/* Returns whether a key is one of the PTY's own, which a discipline would take for text. */
static bool special(struct pty_ldisc *b, uint8_t key)
{
	const struct options *options = ldisc_options(b->ldisc);
	const struct termios *modes = b->modes;
	const cc_t *cc = modes->c_cc;

	if (options->setup.parity != PARITY_NONE)
		key &= 0177;
	if (key == 0 || options->type.code.bits != 0 || key == (uint8_t)options->break_key)
		return false;
	/* FS is both the usual VQUIT and CP-V's "end of input", and is left to the discipline. */
	if ((modes->c_lflag & ISIG && (key == cc[VINTR] || key == cc[VSUSP])) ||
	    (modes->c_iflag & IXON && (key == cc[VSTOP] || key == cc[VSTART]) &&
	     !options->paper_tape))
		b->press(b->arg, key);
	else if (key == cc[VEOF])
		ldisc_end_line(b->ldisc);
	else
		return false;
	return true;
}

void pty_ldisc_keys(struct pty_ldisc *b, const uint8_t *keys, size_t len)
{
	size_t echoed = ldisc_arrive(b->ldisc, keys, len);

	if (b->matched > 0)
		stop_expecting(b);
	for (size_t i = 0; i < len; i++) {
		if (!special(b, keys[i]))
			ldisc_keys(b->ldisc, &keys[i], 1, i < echoed);
		while (!ldisc_waiting(b->ldisc) && b->input->len < INPUT_FULL && pass_line(b))
			continue;
	}
}

void pty_ldisc_mark(struct pty_ldisc *b, enum control code)
{
	if (code == CTL_HUP)
		stop_expecting(b);
	ldisc_mark(b->ldisc, code);
	while (code == CTL_HUP && pass_line(b))
		continue;
}

void pty_ldisc_output(struct pty_ldisc *b, const uint8_t *data, size_t len)
{
	for (; len > 0 && b->expected.len > 0; data++, len--) {
		struct queue_cursor cursor = queue_seek(&b->expected, b->matched);
		const uint8_t *expected;

		queue_next(&cursor, &expected);
		if (*expected != *data) {
			stop_expecting(b);
			break;
		}
		if (++b->matched == b->expected.len || *data == '\n') {
			queue_drop(&b->expected, b->matched);
			b->matched = 0;
		}
	}
	ldisc_write(b->ldisc, data, len);
}

void pty_ldisc_flush(struct pty_ldisc *b)
{
	stop_expecting(b);
	ldisc_flush_input(b->ldisc);
	ldisc_flush_output(b->ldisc);
}

size_t pty_ldisc_input_weight(const struct pty_ldisc *b)
{
	return ldisc_input_weight(b->ldisc);
}

size_t pty_ldisc_output_weight(const struct pty_ldisc *b)
{
	return ldisc_output_weight(b->ldisc);
}

void pty_ldisc_follow(struct pty_ldisc *b, const struct options *options)
{
	char error[OPTIONS_ERROR_SIZE];
	struct options wanted = options != NULL ? *options : *ldisc_options(b->ldisc);

	/* A terminal that prints its own keys and can't be told not to goes on printing them. */
	wanted.printer = !silent(b);
	if (options_check(&wanted, error) != OPTIONS_OK)
		wanted.printer = true;
	if (options != NULL || wanted.printer != ldisc_options(b->ldisc)->printer)
		ldisc_configure(b->ldisc, &wanted);
}

static void on_interrupt(void *arg, bool quit)
{
	struct pty_ldisc *b = arg;
	uint8_t key = b->modes->c_cc[quit ? VQUIT : VINTR];

	if (key != 0)
		b->press(b->arg, key);
}

struct pty_ldisc *pty_ldisc_create(struct line *line, const struct options *options,
				   struct queue *input, const struct termios *modes,
				   void (*press)(void *arg, uint8_t key), void *arg)
{
	struct pty_ldisc *b = xmalloc(sizeof(*b));

	*b = (struct pty_ldisc){
		.line = line, .input = input, .modes = modes, .press = press, .arg = arg};
	b->ldisc = ldisc_create(line, options, on_interrupt, b);
	ldisc_adopt(b->ldisc, input, 0);
	return b;
}

void pty_ldisc_destroy(struct pty_ldisc *b)
{
	struct queue rest = {0};

	stop_expecting(b);
	ldisc_destroy(b->ldisc, &rest);
	queue_clear(&rest);
	free(b);
}
