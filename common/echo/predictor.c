#include "common/echo/predictor.h"

#include <ctype.h>
#include <string.h>

#include "common/utf8.h"

#define STRATEGY (BREAK_CONTROL | STRATEGY_EST | STRATEGY_UTF8 | STRATEGY_EAGER)
#define PATIENCE (2 * SEC) /* with a program that owes an echo; it may be ssh, to somewhere far */

void predictor_init(struct predictor *p, struct grants *grants)
{
	*p = (struct predictor){.grants = grants};
}

void predictor_finish(struct predictor *p)
{
	queue_clear(&p->expected);
}

static bool predicting(const struct predictor *p)
{
	return p->grants->count > 0 || p->expected.len > 0;
}

/* The DCC won't print them after all. */
static void release_early(struct predictor *p)
{
	if (p->early_len > 0 && p->grants->channel != NULL) {
		queue_put(p->grants->output, p->early, p->early_len);
		channel_release(p->grants->channel);
	}
	p->early_len = 0;
}

void predictor_retract(struct predictor *p)
{
	if (predicting(p) && p->grants->channel != NULL) {
		/* A character that was matched only in part is rubbed out whole. */
		uint8_t begun[3];
		unsigned len = utf8_copy_unfinished(p->matched_tail, begun);

		grants_undo(p->grants, p->expected_cseq - len);
		queue_put(p->grants->output, begun, len);
		channel_release(p->grants->channel);
	}
	release_early(p);
	queue_clear(&p->expected);
	p->matched_tail = 0;
	p->trial_len = 0;
	p->proved = false;
}

void predictor_set_mode(struct predictor *p, enum predictor_mode mode, unsigned width)
{
	if (mode == p->mode && width == p->width)
		return;
	/* What the DCC printed up to a break character stands if the PTY's output bears it out. */
	if (p->grants->count > 0)
		predictor_retract(p);
	cursor_settle(&p->cursor);
	p->proved = false;
	p->mode = mode;
	p->width = width;
}

static size_t match_expected(struct predictor *p, const uint8_t *data, size_t len)
{
	struct queue_cursor cursor;
	const uint8_t *expected;
	size_t matched = 0, n;

	if (p->expected.len == 0)
		return 0;
	cursor = queue_seek(&p->expected, 0);
	while (matched < len && (n = queue_next(&cursor, &expected)) > 0) {
		for (; n > 0 && matched < len && *expected++ == data[matched]; n--)
			matched++;
		if (n > 0)
			break;
	}
	queue_drop(&p->expected, matched);
	p->expected_cseq += matched;
	p->matched_tail = utf8_tail(p->matched_tail, data, matched);
	return matched;
}

/* The DCC echoes a character when it is whole, and a PTY each byte as it comes. */
static size_t match_early(struct predictor *p, const uint8_t *data, size_t len)
{
	uint8_t begun[3];
	size_t held = utf8_copy_unfinished(p->grants->tail, begun);

	if (!grants_local(p->grants) || p->expected.len > 0 || p->early_len + len > held ||
	    memcmp(begun + p->early_len, data, len) != 0)
		return 0;
	memcpy(p->early + p->early_len, data, len);
	p->early_len += len;
	return len;
}

static void put_on_trial(struct predictor *p, const uint8_t *keys, size_t len)
{
	if (p->trial_len + len > PREDICTOR_TRIAL_MAX) {
		p->trial[0] = '\0';
		p->trial_len = 1;
		p->proved = false;
		return;
	}
	for (size_t i = 0; i < len; i++) {
		bool plain = strategy_scan(STRATEGY, 0, &keys[i], 1) == 1;

		p->proved &= plain;
		p->trial[p->trial_len++] = plain ? keys[i] : '\0';
	}
}

void predictor_keys(struct predictor *p, const uint8_t *keys, size_t len, usec now)
{
	size_t before = p->expected.len;
	size_t handled = grants_receive(p->grants, keys, len, &p->expected);

	if (before == 0)
		p->deadline = now + PATIENCE;
	if (match_expected(p, p->early, p->early_len) > 0)
		p->early_len = 0;
	grants_confirm(p->grants, predicting(p) ? p->grants->cseq - p->expected_cseq + 3 : 0);
	if (p->grants->count > 0)
		return;
	release_early(p);
	/* The break character that ended local echo is on trial too. */
	if (handled > 0) {
		p->trial_len = 0;
		handled--;
	}
	put_on_trial(p, keys + handled, len - handled);
}

/*
 * A prompt that masks what is typed answers every key with the same sign, that
 * sign's own key included. So only the first byte of a letter or digit proves anything.
 */
static bool proves(uint8_t c)
{
	if (c >= 0200) /* beyond ASCII, bullets and the like begin with C2, E2, EF or F0 */
		return c >= 0xc3 && c != 0xe2 && c < 0xef;
	return isalnum(c) && c != 'x' && c != 'X';
}

/* Returns whether the output is the echo of keys on trial, and nothing else. */
static bool match_trial(struct predictor *p, const uint8_t *data, size_t len)
{
	if (len > p->trial_len || memchr(data, '\0', len) != NULL ||
	    memcmp(p->trial, data, len) != 0)
		return false;
	for (size_t i = 0; i < len; i++)
		p->proved |= proves(data[i]);
	p->trial_len -= len;
	memmove(p->trial, p->trial + len, p->trial_len);
	return true;
}

size_t predictor_output(struct predictor *p, const uint8_t *data, size_t len, usec now)
{
	size_t matched = match_expected(p, data, len);

	matched += match_early(p, data + matched, len - matched);
	cursor_follow(&p->cursor, p->width, data, len);
	p->deadline = now + PATIENCE;
	if (matched < len && (predicting(p) || !match_trial(p, data + matched, len - matched)))
		predictor_retract(p);
	return matched;
}

static bool possible(const struct predictor *p)
{
	return p->mode != PREDICT_NEVER && p->grants->channel != NULL && !predicting(p) &&
	       p->trial_len == 0 && utf8_unfinished(p->grants->tail) == 0 &&
	       cursor_room(&p->cursor, p->width) > 0;
}

bool predictor_ready(const struct predictor *p)
{
	return p->proved && possible(p) &&
	       (p->mode == PREDICT_COOKED || !cursor_roaming(&p->cursor));
}

bool predictor_curious(const struct predictor *p)
{
	return p->mode == PREDICT_COOKED && !p->proved && possible(p);
}

void predictor_offer(struct predictor *p, bool reading)
{
	if (!predictor_ready(p) && !(reading && predictor_curious(p)))
		return;
	p->proved = true;
	p->expected_cseq = p->grants->cseq;
	p->matched_tail = 0;
	grants_offer(p->grants, STRATEGY, cursor_room(&p->cursor, p->width));
}

usec predictor_deadline(const struct predictor *p)
{
	return p->expected.len > 0 || p->early_len > 0 ? p->deadline : NEVER;
}
