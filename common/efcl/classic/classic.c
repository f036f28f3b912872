/*
 * The classic profile: RCV, TR and the timer of section 4.1, and the initialisation of section 5.
 * docs/protocol-classic.md has the rules, and the reason for each departure from the paper.
 */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/chars.h"
#include "common/efcl/classic/pacer.h"
#include "common/efcl/classic/queues.h"
#include "common/efcl/classic/reader.h"
#include "common/efcl/prng.h"
#include "common/efcl/profile.h"

#define DEFAULT_RATE 600         /* bytes a second: 4800 baud */
#define TIMER_MIN (300 * MSEC)   /* the paper's */
#define TIMER_MAX (5 * SEC)      /* a wild round trip mustn't stall recovery; early is harmless */
#define TIMER_SILENT SEC         /* sparing of a dead wire, yet soon after an outage's end */
#define TIMER_BYTES 75           /* an answer can wait behind a message, and is two long */
#define SILENCE (10 * SEC)       /* and the link is down */
#define IGN_INTERVAL (25 * MSEC) /* a block's time at 4800 baud */
#define SUSPICION SEC            /* for a classic peer to show that ADAPTIVE_MARK was only data */
#define ADAPTIVE_MARK "BCCTERM"

enum state {
	INITIALISING,
	EXPECT_DATA,
	EXPECT_RTR,
	EXPECT_RTA,
};

/* The messages on the output queue. They leave in this order, and before any block. */
enum {
	SEND_HELLO = 1 << 0,
	SEND_ZERO = 1 << 1,
	SEND_RTR = 1 << 2,
	SEND_RTR_REPLY = 1 << 3,
	SEND_RTA = 1 << 4,
};

/* All that initialisation clears. */
struct session {
	enum state state;
	uint32_t nonce, peer;
	bool confirmed; /* the peer is known to have started too */
	unsigned pending;
	int64_t received; /* blocks delivered: the paper's L, before it is taken modulo 32 */
	unsigned repeats; /* blocks to come that were delivered before */
	usec error_at;    /* when an error last stopped the data */
	bool timed_out;   /* since the last RTR arrived */
	uint32_t stamp;   /* the peer's latest */
	usec stamp_at;
	struct classic_queues queues;
};

struct classic {
	struct efcl efcl;
	struct session session;
	struct classic_reader reader;
	struct classic_pacer pacer;
	uint64_t prng;
	usec born, heard_at, timer;
	size_t marked;     /* how much of ADAPTIVE_MARK the latest bytes spell */
	usec suspect_at;   /* when to report that they spelt it all, or NEVER */
	const char *fault; /* the last one reported on this wire */
};

static int64_t clock_ms(const struct classic *c, usec now)
{
	return (now - c->born) / MSEC;
}

/* How long ago we sent the stamp that a message echoes. */
static usec echo_age(const struct classic *c, const struct classic_message *m, usec now)
{
	return (clock_ms(c, now) + CLASSIC_MODULUS - m->echo) % CLASSIC_MODULUS * MSEC;
}

/* A stall lengthens a sample and nothing shortens one, so a short one is believed at once. */
static void measure(struct classic *c, usec sample)
{
	usec *round_trip = &c->efcl.stats.round_trip;

	sample = MAX(sample, MSEC);
	*round_trip = *round_trip == 0 ? sample : MIN(sample, (*round_trip + sample) / 2);
}

static void set_timer(struct classic *c, usec now)
{
	usec round_trip = c->efcl.stats.round_trip;
	usec wait = MIN(round_trip + round_trip / 4, TIMER_MAX);

	if (now - c->heard_at >= SILENCE)
		wait = TIMER_SILENT;
	c->timer = now + MAX(wait + classic_pacer_duration(&c->pacer, TIMER_BYTES), TIMER_MIN);
}

static void report_fault(struct classic *c, const char *why)
{
	if (c->fault != why)
		efcl_report(&c->efcl, EFCL_FAULT, why);
	c->fault = why;
}

static void hear(struct classic *c, usec now)
{
	c->heard_at = now;
	c->fault = NULL;
	efcl_report(&c->efcl, EFCL_UP, NULL);
}

static void initialise(struct classic *c, const char *why, usec now)
{
	c->session = (struct session){
		.state = INITIALISING,
		.nonce = 1 + prng_next(&c->prng) % (CLASSIC_NONCES - 1),
		.pending = SEND_HELLO,
	};
	classic_reader_skip(&c->reader);
	c->heard_at = now;
	set_timer(c, now);
	efcl_report(&c->efcl, EFCL_DOWN, why);
}

/* Case 2: whatever was to be sent gives way to an RTR. */
static void request(struct classic *c, usec now)
{
	struct session *s = &c->session;

	if (s->state == EXPECT_DATA)
		s->error_at = now;
	s->state = EXPECT_RTR;
	s->pending = SEND_RTR | (s->pending & SEND_ZERO) | (s->confirmed ? 0 : SEND_ZERO);
	classic_reader_skip(&c->reader);
	set_timer(c, now);
}

static void expect_data(struct classic *c, unsigned repeats, usec now)
{
	c->session.state = EXPECT_DATA;
	c->session.repeats = repeats;
	set_timer(c, now);
}

/* Case 1. */
static void receive_block(struct classic *c, usec now)
{
	struct session *s = &c->session;
	usec *round_trip = &c->efcl.stats.round_trip;
	usec away;

	hear(c, now);
	set_timer(c, now);
	if (s->repeats > 0) {
		s->repeats--;
		return;
	}
	s->received++;
	c->efcl.stats.blocks_received++;
	/* An envelope may have waited at the peer, so it only bounds the round trip. */
	away = classic_queues_return(&s->queues, now);
	if (away < *round_trip)
		measure(c, away);
	efcl_deliver(&c->efcl, c->reader.buf, CLASSIC_DATA, now);
}

/* Case 3, after case 2 if the peer hasn't had our own RTR. */
static void receive_rtr(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	bool crossed = s->state == EXPECT_RTR && !s->timed_out;

	if (!classic_queues_rewind(&s->queues, m->count)) {
		initialise(c, "the two ends lost count of the blocks", now);
		return;
	}
	/* A reply is never replied to, or two ends could answer each other for ever. */
	if (m->kind == CLASSIC_RTR && !crossed && !(s->pending & SEND_RTR))
		s->pending |= SEND_RTR_REPLY;
	s->pending |= SEND_RTA;
	s->stamp = m->stamp;
	s->timed_out = false;
	s->state = EXPECT_RTA;
	set_timer(c, now);
}

/* Case 4. A repeated RTR brings an RTA for a block that has since arrived. */
static void receive_rta(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	unsigned repeats = (s->received + CLASSIC_MODULUS - m->count) % CLASSIC_MODULUS;
	usec age = echo_age(c, m, now);

	measure(c, age);
	if (repeats > MIN(s->received, CLASSIC_ENVELOPES))
		initialise(c, "the two ends lost count of the blocks", now);
	else if (s->state != EXPECT_DATA && now - age + MSEC <= s->error_at)
		classic_reader_skip(&c->reader); /* a later one is on its way */
	else if (s->state == EXPECT_RTR)
		request(c, now);
	else
		expect_data(c, repeats, now);
}

static void receive_in_session(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	bool first = !s->confirmed;

	/* The DCC repeats its hello until our ZERO gets there. */
	if (m->kind == CLASSIC_HOST_HELLO || m->kind == CLASSIC_DCC_HELLO)
		return;
	s->confirmed = true;
	if (m->kind != CLASSIC_RTR) /* which doesn't show that the peer can hear us */
		hear(c, now);
	if (m->kind == CLASSIC_RTA)
		receive_rta(c, m, now);
	else if (m->kind != CLASSIC_ZERO)
		receive_rtr(c, m, now);
	else if (first && s->state == EXPECT_RTA)
		expect_data(c, 0, now);
	else
		classic_reader_skip(&c->reader); /* an RTR follows it, or one of ours is out */
}

static void start(struct classic *c, usec now)
{
	struct session *s = &c->session;
	bool host = c->efcl.config.host;

	classic_queues_init(&s->queues, host, s->nonce);
	s->state = host ? EXPECT_RTA : EXPECT_DATA;
	s->confirmed = !host;
	s->pending = SEND_ZERO;
	s->error_at = now;
	efcl_report(&c->efcl, EFCL_START, NULL);
	hear(c, now);
	set_timer(c, now);
}

/*
 * Each end starts only on a message that names its present nonce, which no stale one does. The
 * DCC waits for the host's ZERO, because that comes after the last of the host's INITs.
 */
static void receive_initialising(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	enum classic_kind starter = c->efcl.config.host ? CLASSIC_DCC_HELLO : CLASSIC_ZERO;
	bool starts = m->kind == starter && m->to == s->nonce;

	if (!starts && m->kind != CLASSIC_HOST_HELLO && m->kind != CLASSIC_DCC_HELLO) {
		classic_reader_skip(&c->reader);
		return;
	}
	if (m->from != s->peer)
		s->pending = SEND_HELLO;
	s->peer = m->from;
	s->stamp = m->stamp;
	s->stamp_at = now;
	if (starts) {
		c->efcl.stats.round_trip = 0;
		measure(c, echo_age(c, m, now));
		start(c, now);
	}
}

static void receive_message(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	bool host = c->efcl.config.host;

	c->suspect_at = NEVER;
	if (m->from == s->nonce) {
		report_fault(c, "the line is looped back: this end hears itself");
		classic_reader_skip(&c->reader);
		return;
	}
	if (m->kind == (host ? CLASSIC_HOST_HELLO : CLASSIC_DCC_HELLO)) {
		report_fault(c, host ? "the other end is a host too; one must be a concentrator"
				     : "the other end is a concentrator too; one must be a host");
		return;
	}
	/* A wire keeps its order, so a nonce heard after the peer's is a newer one. */
	if (s->state != INITIALISING && m->from != s->peer)
		initialise(c, "the other end has restarted", now);
	if (s->state == INITIALISING)
		receive_initialising(c, m, now);
	else
		receive_in_session(c, m, now);
}

static void watch_for_adaptive(struct classic *c, uint8_t byte, usec now)
{
	if (byte == (uint8_t)ADAPTIVE_MARK[c->marked])
		c->marked++;
	else
		c->marked = byte == (uint8_t)ADAPTIVE_MARK[0];
	if (c->marked < strlen(ADAPTIVE_MARK))
		return;
	c->marked = 0;
	if (c->suspect_at == NEVER)
		c->suspect_at = now + SUSPICION;
}

static void classic_receive(struct efcl *efcl, const uint8_t *buf, size_t len, usec now)
{
	struct classic *c = (struct classic *)efcl;

	for (size_t i = 0; i < len; i++) {
		enum classic_item item = classic_reader_put(&c->reader, buf[i]);
		bool running = c->session.state != INITIALISING;

		if (!efcl->stats.up)
			watch_for_adaptive(c, buf[i], now);
		if (item == CLASSIC_ITEM_MESSAGE) {
			receive_message(c, &c->reader.message, now);
		} else if (item == CLASSIC_ITEM_BLOCK && c->session.state == EXPECT_DATA) {
			receive_block(c, now);
		} else if (item == CLASSIC_ITEM_ERROR && running) {
			efcl->stats.errors++;
			request(c, now);
		} else if (item == CLASSIC_ITEM_INIT && running && !efcl->config.host) {
			initialise(c, "the host has initialised the link", now);
		}
	}
}

static void run_timers(struct classic *c, usec now)
{
	struct session *s = &c->session;

	if (now >= c->suspect_at) {
		c->suspect_at = NEVER;
		report_fault(c, "the other end has profile \"adaptive\" and this one \"classic\"");
	}
	if (now - c->heard_at >= SILENCE)
		efcl_report(&c->efcl, EFCL_DOWN, "the other end has not answered for 10 seconds");
	if (now < c->timer)
		return;
	if (s->state == INITIALISING) {
		s->pending = SEND_HELLO;
		set_timer(c, now);
	} else {
		request(c, now);
		s->timed_out = true;
	}
}

static enum classic_kind take_pending(struct classic *c)
{
	unsigned first = c->session.pending & -c->session.pending;

	c->session.pending &= ~first;
	switch (first) {
	case SEND_HELLO:
		return c->efcl.config.host ? CLASSIC_HOST_HELLO : CLASSIC_DCC_HELLO;
	case SEND_ZERO:
		return CLASSIC_ZERO;
	case SEND_RTR:
		return CLASSIC_RTR;
	case SEND_RTR_REPLY:
		return CLASSIC_RTR_REPLY;
	default:
		return CLASSIC_RTA;
	}
}

static size_t send_message(struct classic *c, uint8_t *buf, usec now)
{
	const struct session *s = &c->session;
	struct classic_message m = {
		.kind = take_pending(c),
		.from = s->nonce,
		.to = s->peer,
		.count = s->received % CLASSIC_MODULUS,
		.stamp = clock_ms(c, now) % CLASSIC_MODULUS,
		.echo = s->stamp,
	};

	if (m.kind == CLASSIC_RTA)
		m.count = s->queues.next % CLASSIC_MODULUS;
	else if (s->peer != 0) /* a repeat's wait for the timer is no part of the round trip */
		m.echo = (s->stamp + (now - s->stamp_at) / MSEC) % CLASSIC_MODULUS;
	return classic_message_write(buf, &m);
}

static bool has_output(const struct session *s)
{
	if (s->pending != 0)
		return true;
	return (s->state == EXPECT_DATA || s->state == EXPECT_RTA) &&
	       classic_queues_ready(&s->queues);
}

/* An idle line gets an IGN now and then, not one a character, and none once it seems dead. */
static usec ign_deadline(const struct classic *c)
{
	const struct classic_pacer *pacer = &c->pacer;

	if (!c->efcl.stats.up || c->session.timed_out)
		return NEVER;
	return MAX(pacer->free_at, pacer->sent_at) +
	       MAX(IGN_INTERVAL, classic_pacer_duration(pacer, CLASSIC_BLOCK));
}

/* TR. It can't outrun `buf`: there are only so many messages and envelopes. */
static size_t classic_transmit(struct efcl *efcl, uint8_t *buf, usec now)
{
	struct classic *c = (struct classic *)efcl;
	struct session *s = &c->session;
	size_t len = 0;

	run_timers(c, now);
	if (!has_output(s) && now < ign_deadline(c))
		return 0;
	classic_pacer_begin(&c->pacer, now);
	if (!has_output(s)) {
		buf[len++] = CHAR_IGN;
		classic_pacer_spend(&c->pacer, len, now);
	}
	while (has_output(s) && classic_pacer_free(&c->pacer, now)) {
		size_t n = CLASSIC_BLOCK;

		if (s->pending != 0)
			n = send_message(c, buf + len, now);
		else
			classic_queues_send(&s->queues, efcl, buf + len, now);
		classic_pacer_spend(&c->pacer, n, now);
		len += n;
	}
	classic_pacer_end(&c->pacer, has_output(s));
	return len;
}

static usec classic_deadline(const struct efcl *efcl)
{
	const struct classic *c = (const struct classic *)efcl;
	usec line = has_output(&c->session) ? classic_pacer_deadline(&c->pacer) : ign_deadline(c);
	usec down = efcl->stats.up ? c->heard_at + SILENCE : NEVER;

	return MIN(MIN(line, down), MIN(c->timer, c->suspect_at));
}

static void classic_restart(struct efcl *efcl, usec now)
{
	initialise((struct classic *)efcl, "this end has restarted the link", now);
}

static void classic_connect(struct efcl *efcl, usec now)
{
	struct classic *c = (struct classic *)efcl;

	c->reader = (struct classic_reader){0};
	c->fault = NULL;
	c->heard_at = now;
	if (c->session.state == INITIALISING) {
		c->session.pending = SEND_HELLO;
		set_timer(c, now);
	} else {
		request(c, now);
		c->session.timed_out = false;
	}
}

static void classic_init(struct efcl *efcl, usec now)
{
	struct classic *c = (struct classic *)efcl;

	c->prng = efcl->config.host ? efcl->config.seed : ~efcl->config.seed;
	c->born = now;
	c->suspect_at = NEVER;
	classic_pacer_init(&c->pacer, efcl->config.rate ? efcl->config.rate : DEFAULT_RATE, now);
	initialise(c, NULL, now);
}

static void classic_stats(const struct efcl *efcl, struct efcl_stats *stats)
{
	const struct classic *c = (const struct classic *)efcl;

	stats->block = CLASSIC_DATA;
	stats->window = CLASSIC_ENVELOPES * CLASSIC_DATA;
	stats->unacknowledged = classic_queues_absent(&c->session.queues) * CLASSIC_DATA;
}

const struct efcl_ops classic_ops = {
	.size = sizeof(struct classic),
	.init = classic_init,
	.connect = classic_connect,
	.restart = classic_restart,
	.receive = classic_receive,
	.transmit = classic_transmit,
	.deadline = classic_deadline,
	.stats = classic_stats,
};
