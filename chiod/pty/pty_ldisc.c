#include "chiod/pty/pty_ldisc.h"

#include <stdlib.h>
#include <string.h>

#include "chiod/discipline/discipline.h"
#include "chiod/pty/modes.h"
#include "common/xalloc.h"

#define INPUT_FULL 8192    /* no more lines are passed on while this much waits for the PTY */
#define EXPECTED_MAX 65536 /* bounds `expected` if the program never echoes */

struct pty_ldisc {
	struct line *line;
	struct ldisc *ldisc;
	struct queue *input;
	const struct ptypair *pty;
	const struct termios *modes; /* the PTY's */
	void (*special_key)(void *arg, uint8_t key);
	void *arg;

	/*
	 * The echo that the PTY should produce for the lines passed to it. Output has matched its
	 * first `matched` bytes. Those are dropped when a whole row has matched, and printed if
	 * not.
	 */
	struct queue expected;
	size_t matched;
};

static bool canonical(const struct pty_ldisc *p)
{
	return p->modes->c_lflag & ICANON;
}

static bool silent(const struct pty_ldisc *p)
{
	return p->pty->closed || (canonical(p) && !(p->modes->c_lflag & ECHO));
}

/* The output that matched so far was not echo after all, so it is printed. */
static void stop_expecting(struct pty_ldisc *p)
{
	ldisc_write_queue(p->ldisc, &p->expected, p->matched);
	queue_clear(&p->expected);
	p->matched = 0;
}

static void expect(struct pty_ldisc *p, uint8_t c)
{
	const struct termios *modes = p->modes;

	if (silent(p) || p->expected.len >= EXPECTED_MAX)
		return;
	if (c == '\n' && modes->c_oflag & OPOST && modes->c_oflag & ONLCR)
		queue_put(&p->expected, "\r\n", 2);
	else if ((c < ' ' || c == 0177) && c != '\n' && c != '\t' && modes->c_lflag & ECHOCTL)
		queue_put(&p->expected, (uint8_t[]){'^', c ^ 0100}, 2);
	else
		queue_put(&p->expected, &c, 1);
}

/* A control character in a finished line, such as an overstrike's backspace, needs quoting. */
static void put(struct pty_ldisc *p, uint8_t c)
{
	const struct termios *modes = p->modes;

	if ((c < ' ' || c == 0177) && c != '\n' && c != '\t' && canonical(p) &&
	    modes->c_lflag & IEXTEN && modes->c_cc[VLNEXT] != 0) {
		queue_put(p->input, &modes->c_cc[VLNEXT], 1);
		if (!silent(p) && modes->c_lflag & ECHOCTL)
			queue_put(&p->expected, "^\b", 2);
	}
	queue_put(p->input, &c, 1);
	expect(p, c);
}

/* Moves a finished line from the discipline to `input`. Returns false if there was none. */
static bool pass_line(struct pty_ldisc *p)
{
	struct queue text = {0};
	enum read_stop why = ldisc_read(p->ldisc, &text, DISCIPLINE_LINE_MAX, false);
	bool any = text.len > 0;
	uint8_t c = '\n';

	while (text.len > 0) {
		queue_take(&text, &c, 1);
		put(p, c);
	}
	/* VEOF ends a line that has no LF. On an empty line it means end of file. */
	if (c != '\n' && canonical(p) && (why == READ_BREAK || why == READ_EOF))
		queue_put(p->input, &p->modes->c_cc[VEOF], 1);
	if (why == READ_EOF && p->line->in_call)
		queue_put(p->input, &p->modes->c_cc[VEOF], 1);
	return any || why != READ_EMPTY;
}

void pty_ldisc_settle(struct pty_ldisc *p)
{
	enum local_echo_policy allowed = p->line->config->local_echo;

	while (p->input->len < INPUT_FULL && pass_line(p))
		continue;
	ldisc_update(p->ldisc, modes_prediction(p->modes, allowed) == PREDICT_NEVER
				       ? LDISC_ECHO_HOST
				       : LDISC_ECHO_CAUTIOUS);
}

/* Acts on a key that is special to the PTY, such as ^C, and returns whether it was one. */
static bool take_special(struct pty_ldisc *p, uint8_t key)
{
	const struct options *options = ldisc_options(p->ldisc);
	const struct termios *modes = p->modes;
	const cc_t *cc = modes->c_cc;

	if (options->setup.parity != PARITY_NONE)
		key &= 0177;
	if (key == 0 || options->type.code.bits != 0 || key == (uint8_t)options->break_key)
		return false;
	/* FS is both the usual VQUIT and CP-V's "end of input", and is left to the discipline. */
	if ((modes->c_lflag & ISIG && (key == cc[VINTR] || key == cc[VSUSP])) ||
	    (modes->c_iflag & IXON && (key == cc[VSTOP] || key == cc[VSTART]) &&
	     !options->paper_tape))
		p->special_key(p->arg, key);
	else if (key == cc[VEOF])
		ldisc_end_line(p->ldisc);
	else
		return false;
	return true;
}

void pty_ldisc_keys(struct pty_ldisc *p, const uint8_t *keys, size_t len)
{
	size_t echoed = ldisc_arrive(p->ldisc, keys, len);

	if (p->matched > 0)
		stop_expecting(p);
	for (size_t i = 0; i < len; i++) {
		if (!take_special(p, keys[i]))
			ldisc_keys(p->ldisc, &keys[i], 1, i < echoed);
		while (!ldisc_waiting(p->ldisc) && p->input->len < INPUT_FULL && pass_line(p))
			continue;
	}
}

void pty_ldisc_mark(struct pty_ldisc *p, enum control code)
{
	if (code == CTL_HUP)
		stop_expecting(p);
	ldisc_mark(p->ldisc, code);
	while (code == CTL_HUP && pass_line(p))
		continue;
}

void pty_ldisc_output(struct pty_ldisc *p, const uint8_t *data, size_t len)
{
	size_t echo = queue_match(&p->expected, p->matched, data, len);
	const uint8_t *newline = memrchr(data, '\n', echo);
	size_t certain = newline != NULL ? p->matched + (size_t)(newline + 1 - data) : 0;

	p->matched += echo;
	if (p->matched == p->expected.len)
		certain = p->matched;
	queue_drop(&p->expected, certain);
	p->matched -= certain;
	if (echo < len)
		stop_expecting(p);
	ldisc_write(p->ldisc, data + echo, len - echo);
}

void pty_ldisc_flush_input(struct pty_ldisc *p)
{
	ldisc_flush_input(p->ldisc);
}

void pty_ldisc_flush_output(struct pty_ldisc *p)
{
	stop_expecting(p);
	ldisc_flush_output(p->ldisc);
}

size_t pty_ldisc_input_weight(const struct pty_ldisc *p)
{
	return ldisc_input_weight(p->ldisc);
}

size_t pty_ldisc_output_weight(const struct pty_ldisc *p)
{
	return ldisc_output_weight(p->ldisc);
}

void pty_ldisc_follow(struct pty_ldisc *p, const struct options *options)
{
	char error[OPTIONS_ERROR_SIZE];
	struct options wanted = options != NULL ? *options : *ldisc_options(p->ldisc);

	/* A terminal that prints its own keys and can't be told not to goes on printing them. */
	wanted.printer = !silent(p);
	if (options_check(&wanted, error) != OPTIONS_OK)
		wanted.printer = true;
	if (options != NULL || wanted.printer != ldisc_options(p->ldisc)->printer)
		ldisc_configure(p->ldisc, &wanted);
}

static void on_interrupt(void *arg, bool quit)
{
	struct pty_ldisc *p = arg;
	uint8_t key = p->modes->c_cc[quit ? VQUIT : VINTR];

	if (key != 0)
		p->special_key(p->arg, key);
}

struct pty_ldisc *pty_ldisc_create(struct line *line, const struct options *options,
				   struct queue *input, const struct ptypair *pty,
				   void (*special_key)(void *arg, uint8_t key), void *arg)
{
	struct pty_ldisc *p = xmalloc(sizeof(*p));

	*p = (struct pty_ldisc){.line = line,
				.input = input,
				.pty = pty,
				.modes = &pty->modes,
				.special_key = special_key,
				.arg = arg};
	p->ldisc = ldisc_create(line, options, on_interrupt, p);
	ldisc_adopt(p->ldisc, input, 0);
	return p;
}

void pty_ldisc_destroy(struct pty_ldisc *p)
{
	struct queue rest = {0};

	stop_expecting(p);
	ldisc_destroy(p->ldisc, &rest);
	queue_clear(&rest);
	free(p);
}
