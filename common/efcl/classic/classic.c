/*
 * The classic profile's state machine: the 1974 paper's receiver (RCV), transmitter (TR) and timer
 * from section 4.1, and its initialisation from section 5.
 *
 * An end that finds an error stops sending data and sends an RTR, a request for retransmission that
 * names the block it wants. The other end answers with an RTA, which acknowledges the request, and
 * sends again from that block. The "cases" below are the paper's. docs/protocol-classic.md has the
 * rules, and the reason for each departure from the paper.
 */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/chars.h"
#include "common/efcl/classic/pacer.h"
#include "common/efcl/classic/queues.h"
#include "common/efcl/classic/reader.h"
#include "common/efcl/prng.h"
#include "common/efcl/profile.h"

#define DEFAULT_RATE 600       /* bytes a second: 4800 baud */
#define TIMER_MIN (300 * MSEC) /* the paper's time-out, and the shortest that we use */
/* Caps the round trip's part in the time-out; firing early does no harm. */
#define TIMER_MAX (5 * SEC)
#define TIMER_SILENT SEC /* used instead of the round trip once the peer is silent */
/* The time-out allows for sending this much: an answer and what it waits for. */
#define TIMER_BYTES 75
#define SILENCE_MAX (10 * SEC)   /* the link is down after this long without an answer */
#define IGN_INTERVAL (25 * MSEC) /* the least time between IGNs: one block's time at 4800 baud */
#define ADAPTIVE_DELAY SEC /* how long after seeing ADAPTIVE_MARK to wait for a classic message */
#define ADAPTIVE_MARK "BCCTERM" /* text in the adaptive profile's greeting */

enum state {
	INITIALISING,
	EXPECT_DATA,
	EXPECT_RTR,
	EXPECT_RTA,
};

/*
 * The bits of session.pending: the messages waiting to be sent. They go in this order, and before
 * any block.
 */
enum {
	SEND_HELLO = 1 << 0,
	SEND_ZERO = 1 << 1,
	SEND_RTR = 1 << 2,
	SEND_RTR_REPLY = 1 << 3,
	SEND_RTA = 1 << 4,
};

/* The state that is cleared each time the link is initialised. */
struct session {
	enum state state;
	uint32_t nonce,
		peer;   /* random numbers that identify this session at our end and the peer's */
	bool confirmed; /* the peer is known to have started too */
	unsigned pending;
	int64_t received; /* blocks delivered: the paper's L, before it is taken modulo 32 */
	unsigned repeats; /* how many of the coming blocks have been delivered already */
	usec error_at;    /* when an error last stopped the data */
	bool timed_out;   /* the timer has fired since the last RTR arrived */
	uint32_t stamp;   /* the latest timestamp from the peer, to be echoed back */
	usec stamp_at;
	struct classic_queues queues;
};

struct classic {
	struct efcl efcl;
	struct session session;
	struct classic_reader reader;
	struct classic_pacer pacer;
	uint64_t prng;
	usec created_at, heard_at, timer;
	size_t mark_matched;     /* how many bytes of ADAPTIVE_MARK the latest input matches */
	usec adaptive_report_at; /* when to report that the peer is adaptive, or NEVER */
	const char *fault;       /* the last fault reported, so that it isn't repeated */
};

static int64_t clock_ms(const struct classic *c, usec now)
{
	return (now - c->created_at) / MSEC;
}

/* Returns how long ago we sent the timestamp that `m` echoes. */
static usec echo_age(const struct classic *c, const struct classic_message *m, usec now)
{
	return (clock_ms(c, now) + CLASSIC_MODULUS - m->echo) % CLASSIC_MODULUS * MSEC;
}

/*
 * A delay can make a sample too long but never too short. So a shorter sample replaces the
 * estimate, and a longer one is averaged in.
 */
static void update_round_trip(struct classic *c, usec sample)
{
	usec *round_trip = &c->efcl.stats.round_trip;

	sample = MAX(sample, MSEC);
	*round_trip = *round_trip == 0 ? sample : MIN(sample, (*round_trip + sample) / 2);
}

static void set_timer(struct classic *c, usec now)
{
	usec round_trip = c->efcl.stats.round_trip;
	usec wait = MIN(round_trip + round_trip / 4, TIMER_MAX);

	if (now - c->heard_at >= SILENCE_MAX)
		wait = TIMER_SILENT;
	c->timer = now + MAX(wait + classic_pacer_duration(&c->pacer, TIMER_BYTES), TIMER_MIN);
}

static void report_fault(struct classic *c, const char *why)
{
	if (c->fault != why)
		efcl_report(&c->efcl, EFCL_FAULT, why);
	c->fault = why;
}

static void note_peer_alive(struct classic *c, usec now)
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

/* Case 2, an error or a time-out: stop sending data, and send an RTR instead. */
static void request_retransmission(struct classic *c, usec now)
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

/* Case 1: a good block has arrived. */
static void receive_block(struct classic *c, usec now)
{
	struct session *s = &c->session;
	usec *round_trip = &c->efcl.stats.round_trip;
	usec away;

	note_peer_alive(c, now);
	set_timer(c, now);
	if (s->repeats > 0) {
		s->repeats--;
		return;
	}
	s->received++;
	c->efcl.stats.blocks_received++;
	/*
	 * The envelope may have waited at the peer, so `away` is only an upper bound on the round
	 * trip.
	 */
	away = classic_queues_return(&s->queues, now);
	if (away < *round_trip)
		update_round_trip(c, away);
	efcl_deliver(&c->efcl, c->reader.buf, CLASSIC_DATA, now);
}

/*
 * Case 3: an RTR has arrived. We answer with an RTA, after an RTR of our own if the peer hasn't had
 * one.
 */
static void receive_rtr(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	bool crossed = s->state == EXPECT_RTR && !s->timed_out;

	if (!classic_queues_rewind(&s->queues, m->count)) {
		initialise(c, "the two ends lost count of the blocks", now);
		return;
	}
	/*
	 * An RTR that is itself a reply gets no RTR back, or the ends could exchange them for ever.
	 */
	if (m->kind == CLASSIC_RTR && !crossed && !(s->pending & SEND_RTR))
		s->pending |= SEND_RTR_REPLY;
	s->pending |= SEND_RTA;
	s->stamp = m->stamp;
	s->timed_out = false;
	s->state = EXPECT_RTA;
	set_timer(c, now);
}

/*
 * Case 4: an RTA has arrived. If our RTR was sent twice, the RTA may name a block that we have
 * received since; the blocks from there on are `repeats`.
 */
static void receive_rta(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	unsigned repeats = (s->received + CLASSIC_MODULUS - m->count) % CLASSIC_MODULUS;
	usec age = echo_age(c, m, now);

	update_round_trip(c, age);
	if (repeats > MIN(s->received, CLASSIC_ENVELOPES))
		initialise(c, "the two ends lost count of the blocks", now);
	else if (s->state != EXPECT_DATA && now - age + MSEC <= s->error_at)
		classic_reader_skip(&c->reader); /* it answers an older RTR, so wait for the next */
	else if (s->state == EXPECT_RTR)
		request_retransmission(c, now);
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
	if (m->kind != CLASSIC_RTR) /* an RTR doesn't prove that the peer can hear us */
		note_peer_alive(c, now);
	if (m->kind == CLASSIC_RTA)
		receive_rta(c, m, now);
	else if (m->kind != CLASSIC_ZERO)
		receive_rtr(c, m, now);
	else if (first && s->state == EXPECT_RTA)
		expect_data(c, 0, now);
	else
		classic_reader_skip(&c->reader); /* an RTR follows this ZERO, or we have sent one */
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
	note_peer_alive(c, now);
	set_timer(c, now);
}

/*
 * Each end starts only on a message that names its current nonce, so a stale message can't start
 * it. The DCC waits for the host's ZERO message, because no more of the host's INITs can follow
 * that.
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
		update_round_trip(c, echo_age(c, m, now));
		start(c, now);
	}
}

static void receive_message(struct classic *c, const struct classic_message *m, usec now)
{
	struct session *s = &c->session;
	bool host = c->efcl.config.host;

	c->adaptive_report_at = NEVER;
	if (m->from == s->nonce) {
		report_fault(c, "the line is looped back: this end receives its own messages");
		classic_reader_skip(&c->reader);
		return;
	}
	if (m->kind == (host ? CLASSIC_HOST_HELLO : CLASSIC_DCC_HELLO)) {
		report_fault(c, host ? "the other end is a host too; one must be a concentrator"
				     : "the other end is a concentrator too; one must be a host");
		return;
	}
	/*
	 * A wire never reorders, so a different nonce means that the peer has begun a new session.
	 */
	if (s->state != INITIALISING && m->from != s->peer)
		initialise(c, "the other end has restarted", now);
	if (s->state == INITIALISING)
		receive_initialising(c, m, now);
	else
		receive_in_session(c, m, now);
}

static void watch_for_adaptive(struct classic *c, uint8_t byte, usec now)
{
	if (byte == (uint8_t)ADAPTIVE_MARK[c->mark_matched])
		c->mark_matched++;
	else
		c->mark_matched = byte == (uint8_t)ADAPTIVE_MARK[0];
	if (c->mark_matched < strlen(ADAPTIVE_MARK))
		return;
	c->mark_matched = 0;
	if (c->adaptive_report_at == NEVER)
		c->adaptive_report_at = now + ADAPTIVE_DELAY;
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
			request_retransmission(c, now);
		} else if (item == CLASSIC_ITEM_INIT && running && !efcl->config.host) {
			initialise(c, "the host has initialised the link", now);
		}
	}
}

static void run_timers(struct classic *c, usec now)
{
	struct session *s = &c->session;

	if (now >= c->adaptive_report_at) {
		c->adaptive_report_at = NEVER;
		report_fault(c, "the other end has profile \"adaptive\" and this one \"classic\"");
	}
	if (now - c->heard_at >= SILENCE_MAX)
		efcl_report(&c->efcl, EFCL_DOWN, "the other end has not answered for 10 seconds");
	if (now < c->timer)
		return;
	if (s->state == INITIALISING) {
		s->pending = SEND_HELLO;
		set_timer(c, now);
	} else {
		request_retransmission(c, now);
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
	else if (s->peer != 0) /* leave the time that we held the stamp out of the round trip */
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

/*
 * Returns when to send the next IGN. The paper fills an idle line with them. We send one per block
 * time at most, and none while the peer isn't answering.
 */
static usec ign_deadline(const struct classic *c)
{
	const struct classic_pacer *pacer = &c->pacer;

	if (!c->efcl.stats.up || c->session.timed_out)
		return NEVER;
	return MAX(pacer->free_at, pacer->sent_at) +
	       MAX(IGN_INTERVAL, classic_pacer_duration(pacer, CLASSIC_BLOCK));
}

/*
 * The paper's TR. `buf` can't overflow, because the most that can be waiting is one of each message
 * and CLASSIC_ENVELOPES blocks.
 */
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
		classic_pacer_add(&c->pacer, len, now);
	}
	while (has_output(s) && classic_pacer_ready(&c->pacer, now)) {
		size_t n = CLASSIC_BLOCK;

		if (s->pending != 0)
			n = send_message(c, buf + len, now);
		else
			classic_queues_send(&s->queues, efcl, buf + len, now);
		classic_pacer_add(&c->pacer, n, now);
		len += n;
	}
	classic_pacer_end(&c->pacer, has_output(s));
	return len;
}

static usec classic_deadline(const struct efcl *efcl)
{
	const struct classic *c = (const struct classic *)efcl;
	usec line = has_output(&c->session) ? classic_pacer_deadline(&c->pacer) : ign_deadline(c);
	usec down = efcl->stats.up ? c->heard_at + SILENCE_MAX : NEVER;

	return MIN(MIN(line, down), MIN(c->timer, c->adaptive_report_at));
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
		request_retransmission(c, now);
		c->session.timed_out = false;
	}
}

static void classic_init(struct efcl *efcl, usec now)
{
	struct classic *c = (struct classic *)efcl;

	c->prng = efcl->config.host ? efcl->config.seed : ~efcl->config.seed;
	c->created_at = now;
	c->adaptive_report_at = NEVER;
	classic_pacer_init(&c->pacer, efcl->config.rate ? efcl->config.rate : DEFAULT_RATE, now);
	initialise(c, NULL, now);
}

static void classic_stats(const struct efcl *efcl, struct efcl_stats *stats)
{
	const struct classic *c = (const struct classic *)efcl;

	stats->block = CLASSIC_DATA;
	stats->window = CLASSIC_ENVELOPES * CLASSIC_DATA;
	stats->unacknowledged = classic_queues_outstanding(&c->session.queues) * CLASSIC_DATA;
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
