#include "common/mux/sender.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/mux/allocator.h"
#include "common/mux/channel.h"
#include "common/xalloc.h"

/*
 * A newcomer is a channel that has just become active, and is taking its first turns ahead of the
 * others (see allocator_fair()). That is how echo overtakes bulk output.
 */
#define NEWCOMER_RUN 48  /* the most bytes in a newcomer's turn */
#define RUN_MAX 4096     /* the most in any other turn, if channels are competing */
#define RUN_HEADER 3     /* the size of RUN and its count, for a count up to RUN_MAX */
#define CLASSIC_BURST 32 /* the most characters in a turn of classic input */
#define STEP_MAX 128     /* the most that step() writes, apart from a run's data */
/* A fill ends when it has less room than this, so that no port's turn is wasted on a few bytes. */
#define TURN_MIN 10
/* Newcomers may send this many bytes for each byte that other channels send. */
#define NEWCOMER_SHARE 3
#define INTERVAL_MIN 4

struct sender {
	struct mux_config config;
	struct channel_table *channels;
	/*
	 * The DCC's demultiplexer mirrors the host's allocator. The DCC's own allocator only picks
	 * the next burst, and the host doesn't need to follow it.
	 */
	struct allocator *allocator;
	size_t active_count;

	/*
	 * How many more bytes newcomers may send before the others get a turn, and the cap on
	 * that.
	 */
	int64_t newcomer_room, newcomer_max;

	uint32_t interval; /* classic output: an interval's length in characters */
	bool restart;      /* classic output: RST is due */

	int burst;    /* input: the channel of the last BST, or -1 */
	bool pairs;   /* input: ADC is in force */
	size_t first; /* input: bytes left of sender_put_first()'s `len` */

	/*
	 * The buffer being filled. If the last step doesn't fit, the rest of it waits in `carry`.
	 */
	uint8_t *out, *end;
	bool overtook; /* a newcomer has just finished, ahead of channels still active */
	bool cut;      /* the previous fill was ended early for that reason */
	uint8_t carry[STEP_MAX];
	size_t carry_len;
};

static bool counts_characters(const struct sender *s)
{
	return s->config.host && s->config.classic;
}

static void emit(struct sender *s, const uint8_t *item, size_t len)
{
	size_t n = MIN(len, (size_t)(s->end - s->out));

	memcpy(s->out, item, n);
	s->out += n;
	memcpy(s->carry + s->carry_len, item + n, len - n);
	s->carry_len += len - n;
}

static void emit_control(struct sender *s, enum control code, const uint32_t *args)
{
	uint8_t item[1 + CONTROL_ARGS_MAX * NUMBER_SIZE_MAX];

	emit(s, item, control_put(item, code, args) - item);
}

static bool send_signal(struct sender *s)
{
	uint32_t args[SIGNAL_ARGS], number;
	enum signal_kind kind;
	struct channel *c;

	if (!channel_table_take_signal(s->channels, &c, &kind, args))
		return false;
	number = channel_number(c);
	if (kind == SIGNAL_RER) {
		emit_control(s, CTL_RER, (uint32_t[]){number, args[0], args[1], args[2]});
		channel_sent(c);
	} else if (kind == SIGNAL_CREDIT) {
		emit_control(s, CTL_CRD, (uint32_t[]){number, args[0]});
	} else {
		emit_control(s, CTL_SIG, (uint32_t[]){number, kind, args[0]});
	}
	return true;
}

/* The characters that a classic link carries in a second: 13 in each block of 15. */
static double classic_cps(const struct mux_config *config)
{
	return config->rate * 13.0 / 15;
}

static void send_rate(struct sender *s, struct channel *c)
{
	uint32_t rate;
	double cps;

	if (!counts_characters(s) || !channel_take_cps(c, &cps))
		return;
	rate = ceil(fmin(cps / classic_cps(&s->config) * s->interval * RATE_UNIT, UINT32_MAX));
	emit_control(s, CTL_RATE, (uint32_t[]){channel_number(c), rate});
	s->allocator->ops->set_rate(s->allocator, channel_number(c), rate);
}

/*
 * Activates the next waiting channel, if allowed. Newcomers enter one at a time, and get only a
 * share of the link while others are active, so that neither echo nor bulk output can starve the
 * other.
 */
static bool admit(struct sender *s)
{
	struct channel *c;

	if (!counts_characters(s) && s->active_count > 0 &&
	    (s->newcomer_room <= 0 || allocator_fair_newcomer(s->allocator)))
		return false;
	c = channel_table_take_waiting(s->channels);
	if (c == NULL)
		return false;
	send_rate(s, c);
	if (s->config.host)
		emit_control(s, CTL_INC, (uint32_t[]){channel_number(c)});
	s->allocator->ops->insert(s->allocator, channel_number(c));
	s->active_count++;
	return true;
}

/*
 * Input only: says which channel the next item is for. On a classic link a lone item is sent as an
 * ADC pair, which is shorter than a burst.
 */
static void address(struct sender *s, const struct channel *c)
{
	unsigned number = channel_number(c);
	uint8_t item[NUMBER_SIZE_MAX];

	if (s->config.host || s->burst == (int)number)
		return;
	if (s->config.classic && channel_backlog(c) == 1) {
		if (!s->pairs)
			emit_control(s, CTL_ADC, NULL);
		emit(s, item, control_put_number(item, number) - item);
		s->pairs = true;
		s->burst = -1;
	} else {
		emit_control(s, CTL_BST, (uint32_t[]){number});
		s->pairs = false;
		s->burst = (int)number;
	}
}

static void send_characters(struct sender *s, struct channel *c, size_t len)
{
	uint8_t text[CLASSIC_BURST];

	channel_take_bytes(c, text, len);
	for (size_t i = 0; i < len; i++) {
		if (text[i] < CONTROL_LIMIT)
			emit_control(s, CTL_SHIFT1, (uint32_t[]){text[i]});
		else
			emit(s, &text[i], 1);
	}
}

/* Sends up to `len` of a channel's bytes as one turn, and returns how many. */
static size_t send_bytes(struct sender *s, struct channel *c, size_t len)
{
	size_t room;

	if (s->config.classic)
		len = MIN(len, s->config.host ? 1 : CLASSIC_BURST);
	address(s, c);
	if (s->config.classic) {
		send_characters(s, c, len);
		return len;
	}
	room = s->end - s->out;
	if (len == 1 || room <= RUN_HEADER + 2) {
		send_characters(s, c, 1);
		return 1;
	}
	len = MIN(len, room - (room > RUN_MAX ? RUN_HEADER + 2 : RUN_HEADER));
	s->out = control_put(s->out, CTL_RUN, (uint32_t[]){len});
	channel_take_bytes(c, s->out, len);
	s->out += len;
	return len;
}

static size_t turn_limit(const struct sender *s)
{
	size_t room = s->end - s->out;

	if (s->config.classic || (s->active_count == 1 && STAILQ_EMPTY(&s->channels->waiting)))
		return CREDIT_MAX;
	if (allocator_fair_newcomer(s->allocator))
		return NEWCOMER_RUN;
	/* Divide the room evenly, or the same port might get the short remainder of every fill. */
	return room / (1 + room / RUN_MAX);
}

static void send_turn(struct sender *s, struct channel *c)
{
	const struct mark *mark = channel_next_mark(c);
	size_t len = channel_next_bytes(c);

	if (mark == NULL && len == 0) {
		if (s->config.host)
			emit_control(s, CTL_DOC, NULL);
		s->allocator->ops->remove(s->allocator);
		s->active_count--;
		channel_deactivate(c);
		return;
	}
	if (mark != NULL) {
		address(s, c);
		emit_control(s, mark->code, &mark->arg);
		channel_take_mark(c);
	} else {
		send_bytes(s, c, MIN(len, turn_limit(s)));
	}
	s->allocator->ops->advance(s->allocator);
	send_rate(s, c);
	channel_sent(c);
}

static size_t written_since(const struct sender *s, const uint8_t *start)
{
	return s->out - start + s->carry_len;
}

static void classic_output_step(struct sender *s)
{
	const uint8_t *start = s->out;
	int turn;

	if (s->restart) {
		s->restart = false;
		emit_control(s, CTL_RST, &s->interval);
		return;
	}
	turn = s->allocator->ops->turn(s->allocator);
	if (turn == TURN_CHS || (!send_signal(s) && !admit(s) && turn == TURN_NOBODY)) {
		emit_control(s, CTL_CHS, NULL);
		s->allocator->ops->check(s->allocator);
		return;
	}
	if (s->out == start)
		send_turn(s, channel_table_get(s->channels, turn));
	s->allocator->ops->count(s->allocator, written_since(s, start));
}

static void send_fair_turn(struct sender *s, struct channel *c)
{
	bool newcomer = allocator_fair_newcomer(s->allocator);
	const uint8_t *start = s->out;
	size_t active = s->active_count;
	int64_t len;

	send_turn(s, c);
	s->overtook = newcomer && s->active_count < active && s->active_count > 0 &&
		      STAILQ_EMPTY(&s->channels->waiting);
	len = (int64_t)written_since(s, start);
	s->newcomer_room += newcomer ? -len : NEWCOMER_SHARE * len;
	if (s->active_count == 0 || s->newcomer_room > s->newcomer_max)
		s->newcomer_room = s->newcomer_max;
}

/* Returns false when there is nothing to send. */
static bool step(struct sender *s)
{
	int turn;

	if (counts_characters(s)) {
		classic_output_step(s);
		return true;
	}
	if (s->first > 0) {
		s->first -= send_bytes(s, channel_table_get(s->channels, CONTROL_CHANNEL),
				       MIN(s->first, CREDIT_MAX));
		return true;
	}
	if (send_signal(s) || admit(s))
		return true;
	turn = s->allocator->ops->turn(s->allocator);
	if (turn != TURN_NOBODY) {
		send_fair_turn(s, channel_table_get(s->channels, turn));
		return true;
	}
	if (!s->config.classic)
		return false;
	emit_control(s, CTL_ADC, NULL); /* a classic stream never pauses; ADC fills it */
	s->pairs = true;
	s->burst = -1;
	return true;
}

size_t sender_fill(struct sender *s, uint8_t *buf, size_t room)
{
	size_t carried = MIN(s->carry_len, room);
	ptrdiff_t least = s->config.classic ? 1 : TURN_MIN;
	/*
	 * The peer can use a block only when all of it has arrived. So end the block right after
	 * an echo that overtook bulk output, unless the previous block was cut short too.
	 */
	bool may_cut = !s->config.classic && !s->cut;

	memcpy(buf, s->carry, carried);
	s->carry_len -= carried;
	memmove(s->carry, s->carry + carried, s->carry_len);
	s->out = buf + carried;
	s->end = buf + room;
	s->newcomer_max = NEWCOMER_SHARE * (int64_t)MAX(room, CLASSIC_BURST);
	s->overtook = false;
	while (s->end - s->out >= least && !(s->overtook && may_cut) && step(s))
		continue;
	s->cut = s->overtook && may_cut;
	return s->out - buf;
}

size_t sender_carried(const struct sender *s)
{
	return s->carry_len;
}

void sender_resync(struct sender *s)
{
	if (counts_characters(s)) {
		s->allocator->ops->destroy(s->allocator);
		s->allocator = allocator_paper(s->interval);
		s->active_count = 0;
		s->restart = true;
	}
	s->burst = -1;
	s->pairs = false;
	channel_table_resync(s->channels, counts_characters(s));
}

void sender_put_first(struct sender *s, size_t len)
{
	s->first = len;
}

struct sender *sender_create(const struct mux_config *config, struct channel_table *channels)
{
	struct sender *s = xcalloc(1, sizeof(*s));

	s->config = *config;
	s->channels = channels;
	s->burst = -1;
	s->newcomer_room = NEWCOMER_SHARE * CLASSIC_BURST;
	if (counts_characters(s)) {
		s->interval = MAX(lround(classic_cps(config) / 10), INTERVAL_MIN);
		s->restart = true;
		s->allocator = allocator_paper(s->interval);
	} else {
		s->allocator = allocator_fair();
	}
	return s;
}

void sender_destroy(struct sender *s)
{
	s->allocator->ops->destroy(s->allocator);
	free(s);
}
