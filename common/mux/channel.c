#include "common/mux/channel.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/param.h>

#include "common/mux/channel_table.h"
#include "common/xalloc.h"

#define GRANT_MIN 64 /* the smallest increase in credit that is worth a CRD */

/*
 * A loan is credit beyond the room that a channel's owner has offered. An owner that disposed of
 * LOAN_BULK bytes or more in a period (one round trip) is lent LOAN_FACTOR times as many.
 */
#define LOAN_BULK 32768 /* more than a PTY swallows when nobody reads it */
#define LOAN_ROOM 4096  /* an owner with less room is full, and may only seem to be keeping up */
#define LOAN_FACTOR 3
#define LOANS_MAX (16u << 20) /* bytes, for all the channels of a link */
#define PERIOD_MIN (2 * MSEC)
#define PERIOD_MAX (3 * SEC)

/* While a link's channels have this many bytes to send, none is advised to read ahead. */
#define BACKLOG_MAX (16u << 20)

struct channel {
	struct channel_table *table;
	unsigned number;
	const struct channel_user *user; /* NULL while detached */
	void *owner;
	struct queue *queue;
	size_t released; /* how many bytes and marks at the front of `queue` may be sent */

	/*
	 * Credit is kept as running totals, compared modulo COUNT_MASK + 1. The control channel
	 * needs none.
	 */
	uint32_t sent, may_send;
	uint32_t received, may_receive;
	uint32_t counted; /* the value of `sent` in the last COUNT */

	/* See channel_offer(). All but `loan` serve to measure how fast the owner makes room. */
	uint32_t loan;      /* the credit outstanding beyond the owner's last offer */
	uint32_t limit;     /* `received` plus the room, at that offer */
	uint32_t period;    /* the table's, at that offer */
	uint32_t unclaimed; /* bytes that have come, and for which no new room has been offered */
	uint32_t drained, drained_before; /* in that period, and in the one before */

	uint32_t signals; /* a bit for each kind that is waiting */
	uint32_t first_args[SIGNAL_KINDS];
	uint32_t rer_args[SIGNAL_ARGS]; /* only RER has more than one */

	double cps;
	bool cps_changed;

	bool signalling, waiting, active;
	STAILQ_ENTRY(channel) signalling_entry, waiting_entry;
};

void channel_table_init(struct channel_table *table, void (*wake)(void *arg), void *arg)
{
	*table = (struct channel_table){.wake = wake, .arg = arg};
	STAILQ_INIT(&table->signalling);
	STAILQ_INIT(&table->waiting);
}

void channel_table_finish(struct channel_table *table)
{
	for (size_t i = 0; i < table->count; i++)
		free(table->channels[i]);
	free(table->channels);
}

struct channel *channel_table_get(struct channel_table *table, unsigned number)
{
	struct channel *c;

	if (number >= table->count) {
		size_t count = roundup(number + 1, 64);

		table->channels = xreallocarray(table->channels, count, sizeof(struct channel *));
		while (table->count < count)
			table->channels[table->count++] = NULL;
	}
	if (table->channels[number] != NULL)
		return table->channels[number];
	c = table->channels[number] = xcalloc(1, sizeof(*c));
	c->table = table;
	c->number = number;
	c->may_send = c->may_receive = CREDIT_INITIAL;
	return c;
}

/* How far `limit` is ahead of `count`, or 0 if it is behind. */
static size_t ahead(uint32_t limit, uint32_t count)
{
	uint32_t distance = (limit - count) & COUNT_MASK;

	return distance <= COUNT_MASK / 2 ? distance : 0;
}

size_t channel_credit(const struct channel *c)
{
	return c->number == CONTROL_CHANNEL ? SIZE_MAX : ahead(c->may_send, c->sent);
}

size_t channel_backlog(const struct channel *c)
{
	return c->released;
}

static void set_released(struct channel *c, size_t released)
{
	c->table->backlog = c->table->backlog - c->released + released;
	c->released = released;
}

size_t channel_read_ahead(const struct channel *c)
{
	return c->table->backlog < BACKLOG_MAX ? MIN(channel_credit(c), CREDIT_MAX) / 2 : 0;
}

const struct mark *channel_next_mark(const struct channel *c)
{
	const struct mark *mark = c->released > 0 ? queue_mark(c->queue) : NULL;

	return mark != NULL && control_info(mark->code)->cost <= channel_credit(c) ? mark : NULL;
}

size_t channel_next_bytes(const struct channel *c)
{
	if (c->released == 0)
		return 0;
	return MIN(MIN(queue_run(c->queue), c->released), channel_credit(c));
}

static bool ready(const struct channel *c)
{
	return channel_next_bytes(c) > 0 || channel_next_mark(c) != NULL;
}

static void schedule(struct channel *c)
{
	if (c->active || c->waiting || !ready(c))
		return;
	c->waiting = true;
	STAILQ_INSERT_TAIL(&c->table->waiting, c, waiting_entry);
	c->table->wake(c->table->arg);
}

struct channel *channel_table_take_waiting(struct channel_table *table)
{
	struct channel *c;

	while ((c = STAILQ_FIRST(&table->waiting)) != NULL) {
		STAILQ_REMOVE_HEAD(&table->waiting, waiting_entry);
		c->waiting = false;
		if (ready(c)) {
			c->active = true;
			break;
		}
	}
	return c;
}

void channel_deactivate(struct channel *c)
{
	c->active = false;
	schedule(c);
}

void channel_attach(struct channel *c, const struct channel_user *user, void *owner,
		    struct queue *queue)
{
	c->user = user;
	c->owner = owner;
	c->queue = queue;
}

void channel_detach(struct channel *c)
{
	channel_attach(c, NULL, NULL, NULL);
	set_released(c, 0);
	c->signals &= 1u << SIGNAL_COUNT | 1u << SIGNAL_CREDIT;
	channel_offer(c, CREDIT_INITIAL);
}

unsigned channel_number(const struct channel *c)
{
	return c->number;
}

void channel_release(struct channel *c)
{
	set_released(c, c->queue->len + c->queue->marks);
	schedule(c);
}

void channel_take_mark(struct channel *c)
{
	c->sent += control_info(queue_mark(c->queue)->code)->cost;
	set_released(c, c->released - 1);
	queue_drop_mark(c->queue);
}

void channel_take_bytes(struct channel *c, uint8_t *buf, size_t len)
{
	c->sent += len;
	set_released(c, c->released - len);
	queue_take(c->queue, buf, len);
}

void channel_sent(struct channel *c)
{
	if (c->user != NULL && c->user->sent != NULL)
		c->user->sent(c->owner);
}

void channel_signal_args(struct channel *c, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	c->signals |= 1u << kind;
	c->first_args[kind] = args[0];
	if (kind == SIGNAL_RER)
		memcpy(c->rer_args, args, sizeof(c->rer_args));
	if (c->signalling)
		return;
	c->signalling = true;
	STAILQ_INSERT_TAIL(&c->table->signalling, c, signalling_entry);
	c->table->wake(c->table->arg);
}

void channel_signal(struct channel *c, enum signal_kind kind, uint32_t arg)
{
	channel_signal_args(c, kind, (uint32_t[SIGNAL_ARGS]){arg});
}

bool channel_signal_waiting(const struct channel *c, enum signal_kind kind)
{
	return c->signals & 1u << kind;
}

void channel_signal_cancel(struct channel *c, enum signal_kind kind)
{
	c->signals &= ~(1u << kind);
}

bool channel_table_take_signal(struct channel_table *table, struct channel **channel,
			       enum signal_kind *kind, uint32_t args[SIGNAL_ARGS])
{
	struct channel *c;

	while ((c = STAILQ_FIRST(&table->signalling)) != NULL && c->signals == 0) {
		STAILQ_REMOVE_HEAD(&table->signalling, signalling_entry);
		c->signalling = false;
	}
	if (c == NULL)
		return false;
	*channel = c;
	*kind = ffs((int)c->signals) - 1;
	channel_signal_cancel(c, *kind);
	memset(args, 0, sizeof(c->rer_args));
	args[0] = c->first_args[*kind];
	if (*kind == SIGNAL_RER) {
		memcpy(args, c->rer_args, sizeof(c->rer_args));
	} else if (*kind == SIGNAL_COUNT) {
		c->counted = c->sent;
		args[0] = c->sent & COUNT_MASK;
	} else if (*kind == SIGNAL_CREDIT) {
		args[0] = c->may_receive & COUNT_MASK;
	}
	return true;
}

void channel_table_set_time(struct channel_table *table, usec now, usec round_trip)
{
	usec length = MIN(MAX(round_trip, PERIOD_MIN), PERIOD_MAX);

	if (now < table->period_end)
		return;
	table->period += now < table->period_end + length ? 1 : 2;
	table->period_end = now + length;
}

/* Notes an offer, and returns the most bytes that the owner has lately disposed of in a period. */
static size_t measure_drain(struct channel *c, uint32_t limit)
{
	uint32_t age = (uint32_t)c->table->period - c->period;

	if (age > 0) {
		c->drained_before = age == 1 ? c->drained : 0;
		c->drained = 0;
		c->period = (uint32_t)c->table->period;
	}
	/* Room also grows when the owner merely raises its limit, so only bytes that came count. */
	size_t freed = MIN(ahead(limit, c->limit), c->unclaimed);

	c->drained += freed;
	c->unclaimed -= freed;
	c->limit = limit;
	return MAX(c->drained, c->drained_before);
}

static void set_loan(struct channel *c, size_t loan)
{
	c->table->lent = c->table->lent - c->loan + loan;
	c->loan = loan;
}

/*
 * What the owner holds in excess counts as credit that is still outstanding. A CRD is sent once a
 * quarter of what is allowed, and at least GRANT_MIN, is not outstanding.
 */
void channel_offer(struct channel *c, ssize_t room)
{
	size_t own = MIN(MAX(room, 0), CREDIT_MAX), excess = MAX(-room, 0);
	size_t outstanding = ahead(c->may_receive, c->received) + excess, allowed = own;
	size_t drained = measure_drain(c, c->received + own - excess);
	size_t spare = LOANS_MAX - MIN(c->table->lent - c->loan, LOANS_MAX);
	bool keeps_up = drained >= LOAN_BULK && (own >= LOAN_ROOM || excess > 0);

	if (keeps_up && c->table->period > 0 && c->user != NULL)
		allowed = MIN(own + MIN(LOAN_FACTOR * drained, spare), CREDIT_MAX);
	if (allowed >= outstanding + MAX(outstanding / 3, GRANT_MIN)) {
		outstanding = allowed;
		c->may_receive = c->received + allowed - excess;
		channel_signal(c, SIGNAL_CREDIT, 0);
	}
	/* Credit that is outstanding only because the owner now offers less was never lent. */
	set_loan(c, MIN(outstanding - MIN(outstanding, own), MAX(c->loan, allowed - own)));
}

static bool charge(struct channel *c, size_t cost)
{
	if (c->number == CONTROL_CHANNEL)
		return true;
	if (cost > ahead(c->may_receive, c->received))
		return false;
	c->received += cost;
	if (c->user == NULL)
		channel_offer(c, CREDIT_INITIAL);
	return true;
}

bool channel_receive_data(struct channel *c, const uint8_t *data, size_t len)
{
	if (!charge(c, len))
		return false;
	c->unclaimed = MIN(c->unclaimed + len, CREDIT_MAX);
	if (c->user != NULL)
		c->user->data(c->owner, data, len);
	return true;
}

bool channel_receive_mark(struct channel *c, enum control code, uint32_t arg)
{
	if (!charge(c, control_info(code)->cost))
		return false;
	if (c->user != NULL && c->user->mark != NULL)
		c->user->mark(c->owner, code, arg);
	return true;
}

void channel_receive_signal(struct channel *c, enum signal_kind kind,
			    const uint32_t args[SIGNAL_ARGS])
{
	if (kind == SIGNAL_CREDIT) {
		c->may_send = args[0];
		schedule(c);
	} else if (kind == SIGNAL_COUNT) {
		/* Adopt the peer's count, and keep the same amount of credit outstanding. */
		c->may_receive = args[0] + ahead(c->may_receive, c->received);
		c->received = args[0];
		channel_signal(c, SIGNAL_CREDIT, 0);
	} else if (c->user != NULL && c->user->signal != NULL) {
		c->user->signal(c->owner, kind, args);
	}
}

void channel_table_resync(struct channel_table *table, bool deactivate)
{
	for (size_t i = 0; i < table->count; i++) {
		struct channel *c = table->channels[i];

		if (c == NULL)
			continue;
		if (c->sent != 0 && c->number != CONTROL_CHANNEL)
			channel_signal(c, SIGNAL_COUNT, 0);
		if (c->may_receive != CREDIT_INITIAL)
			channel_signal(c, SIGNAL_CREDIT, 0);
		if (deactivate) {
			c->cps_changed = c->cps != 0;
			channel_deactivate(c);
		}
	}
}

void channel_table_audit(struct channel_table *table)
{
	for (size_t i = 0; i < table->count; i++) {
		struct channel *c;

		table->audited = (table->audited + 1) % table->count;
		c = table->channels[table->audited];
		if (c == NULL || c->number == CONTROL_CHANNEL)
			continue;
		if (c->sent != c->counted || (c->released > 0 && !ready(c))) {
			channel_signal(c, SIGNAL_COUNT, 0);
			return;
		}
	}
}

void channel_set_cps(struct channel *c, double cps)
{
	c->cps_changed |= cps != c->cps;
	c->cps = cps;
}

bool channel_take_cps(struct channel *c, double *cps)
{
	bool untold = c->cps_changed;

	c->cps_changed = false;
	*cps = c->cps;
	return untold;
}
