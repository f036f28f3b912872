#include "common/echo/predictor.h"

#include <ctype.h>
#include <string.h>

#include "common/utf8.h"

#define STRATEGY (BREAK_CONTROL | STRATEGY_EST | STRATEGY_UTF8 | STRATEGY_EAGER)
/* How long a program may take to echo a key. It may be ssh, with a long path of its own. */
#define ECHO_TIMEOUT (2 * SEC)

void predictor_init(struct predictor *p, struct grants *grants, predictor_resend_fn *resend,
		    void *arg)
{
	*p = (struct predictor){.grants = grants, .resend = resend, .arg = arg};
}

void predictor_finish(struct predictor *p)
{
	queue_clear(&p->expected);
}

static bool predicting(const struct predictor *p)
{
	return p->grants->count > 0 || p->expected.len > 0;
}

/* Sends the `early` bytes, which the DCC turns out not to be going to print. */
static void release_early(struct predictor *p)
{
	if (p->early_len > 0 && p->grants->channel != NULL)
		p->resend(p->arg, p->early, p->early_len);
	p->early_len = 0;
}

void predictor_retract(struct predictor *p)
{
	if (predicting(p) && p->grants->channel != NULL) {
		/* A character that was matched only in part is rubbed out whole. */
		uint8_t begun[3];
		unsigned len = utf8_copy_unfinished(p->matched_tail, begun);

		grants_undo(p->grants, p->expected_cseq - len);
		p->resend(p->arg, begun, len);
	}
	release_early(p);
	queue_clear(&p->expected);
	p->matched_tail = 0;
	p->awaited_len = 0;
	p->proved = false;
}

void predictor_set_mode(struct predictor *p, enum predictor_mode mode, unsigned width)
{
	if (mode == p->mode && width == p->width)
		return;
	/* What the DCC printed up to a break character may stay, if the PTY's output matches it. */
	if (p->grants->count > 0)
		predictor_retract(p);
	cursor_new_program(&p->cursor);
	p->proved = false;
	p->mode = mode;
	p->width = width;
}

static size_t match_expected(struct predictor *p, const uint8_t *data, size_t len)
{
	size_t matched = queue_match(&p->expected, 0, data, len);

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

static void await_echo(struct predictor *p, const uint8_t *keys, size_t len)
{
	if (p->awaited_len + len > PREDICTOR_AWAITED_MAX) {
		p->awaited[0] = '\0';
		p->awaited_len = 1;
		p->proved = false;
		return;
	}
	for (size_t i = 0; i < len; i++) {
		bool plain = strategy_scan(STRATEGY, 0, &keys[i], 1) == 1;

		p->proved &= plain;
		p->awaited[p->awaited_len++] = plain ? keys[i] : '\0';
	}
}

void predictor_keys(struct predictor *p, const uint8_t *keys, size_t len, usec now)
{
	size_t before = p->expected.len;
	size_t handled = grants_receive(p->grants, keys, len, &p->expected);

	if (before == 0)
		p->deadline = now + ECHO_TIMEOUT;
	if (match_expected(p, p->early, p->early_len) > 0)
		p->early_len = 0;
	grants_confirm(p->grants, predicting(p) ? p->grants->cseq - p->expected_cseq + 3 : 0);
	if (p->grants->count > 0)
		return;
	release_early(p);
	/* The break character that ended local echo is awaited too. */
	if (handled > 0) {
		p->awaited_len = 0;
		handled--;
	}
	await_echo(p, keys + handled, len - handled);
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

/* Returns whether the output is the echo of awaited keys, and nothing else. */
static bool match_awaited(struct predictor *p, const uint8_t *data, size_t len)
{
	if (len > p->awaited_len || memchr(data, '\0', len) != NULL ||
	    memcmp(p->awaited, data, len) != 0)
		return false;
	for (size_t i = 0; i < len; i++)
		p->proved |= proves(data[i]);
	p->awaited_len -= len;
	memmove(p->awaited, p->awaited + len, p->awaited_len);
	return true;
}

size_t predictor_output(struct predictor *p, const uint8_t *data, size_t len, usec now)
{
	size_t matched = match_expected(p, data, len);

	matched += match_early(p, data + matched, len - matched);
	if (p->mode == PREDICT_UNUSED)
		p->cursor = (struct cursor){.lost = true};
	else
		cursor_follow(&p->cursor, p->width, data, len);
	p->deadline = now + ECHO_TIMEOUT;
	if (matched < len && (predicting(p) || !match_awaited(p, data + matched, len - matched)))
		predictor_retract(p);
	return matched;
}

static bool may_echo(const struct predictor *p)
{
	return (p->mode == PREDICT_COOKED || p->mode == PREDICT_RAW) &&
	       p->grants->channel != NULL && !predicting(p) && p->awaited_len == 0 &&
	       utf8_unfinished(p->grants->tail) == 0 && cursor_room(&p->cursor, p->width) > 0;
}

bool predictor_can_grant(const struct predictor *p)
{
	return p->proved && may_echo(p) &&
	       (p->mode == PREDICT_COOKED || !cursor_full_screen(&p->cursor));
}

bool predictor_needs_reader(const struct predictor *p)
{
	return p->mode == PREDICT_COOKED && !p->proved && may_echo(p);
}

void predictor_grant(struct predictor *p, bool has_reader)
{
	if (!predictor_can_grant(p) && !(has_reader && predictor_needs_reader(p)))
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
