/*
 * The channels of one link, as the multiplexer uses them. channel.h is the same channels as their
 * owners use them, and channel.c implements both. Only common/mux/ should include this.
 */
#ifndef COMMON_MUX_CHANNEL_TABLE_H
#define COMMON_MUX_CHANNEL_TABLE_H

#include <bsd/sys/queue.h>

#include "common/mux/control.h"
#include "common/queue.h"
#include "common/usec.h"

struct channel;
struct channel_user;

/* Every channel, and lists of those that have something to send. Only channel.c changes it. */
struct channel_table {
	struct channel **channels; /* indexed by number; each is NULL until first used */
	size_t count;
	size_t audited; /* the channel that channel_table_audit() looked at last */
	STAILQ_HEAD(, channel) signalling; /* may have a signal to send */
	STAILQ_HEAD(, channel) waiting;    /* could send, but aren't in the allocator yet */
	/* Time is cut into periods of a round trip, to see how fast each channel is emptied. */
	uint64_t period;
	usec period_end;
	size_t lent;    /* the sum of the channels' loans: see channel_offer() */
	size_t backlog; /* the sum of their channel_backlog() */
	void (*wake)(void *arg);
	void *arg;
};

/* `wake` is called whenever a channel joins one of the lists. */
void channel_table_init(struct channel_table *table, void (*wake)(void *arg), void *arg);
void channel_table_finish(struct channel_table *table);
void channel_table_set_time(struct channel_table *table, usec now, usec round_trip);

/* Returns a channel, creating it on first use. It and its credit last as long as the table does. */
struct channel *channel_table_get(struct channel_table *table, unsigned number);
/* Takes the next signal to send. Returns false if there is none. */
bool channel_table_take_signal(struct channel_table *table, struct channel **channel,
			       enum signal_kind *kind, uint32_t args[SIGNAL_ARGS]);
/* Takes the next channel off `waiting` and marks it active. Returns NULL if there is none. */
struct channel *channel_table_take_waiting(struct channel_table *table);
/*
 * Makes every channel resend its counts and credit, because the peer has lost track of the stream.
 * With `deactivate`, they all become inactive too.
 */
void channel_table_resync(struct channel_table *table, bool deactivate);
/* Queues a COUNT on the next channel that has sent data since its last one, or is out of credit. */
void channel_table_audit(struct channel_table *table);

void channel_attach(struct channel *channel, const struct channel_user *user, void *owner,
		    struct queue *queue);
unsigned channel_number(const struct channel *channel);
void channel_deactivate(struct channel *channel);
/* Returns whether channel_set_cps() has changed *cps since the last call. */
bool channel_take_cps(struct channel *channel, double *cps);

/* The number of bytes and marks that have been released and not yet sent. */
size_t channel_backlog(const struct channel *channel);
/* What credit allows to be sent now: the mark at the front (or NULL), or a number of bytes. */
const struct mark *channel_next_mark(const struct channel *channel);
size_t channel_next_bytes(const struct channel *channel);
void channel_take_mark(struct channel *channel);
void channel_take_bytes(struct channel *channel, uint8_t *buf, size_t len);
/* Calls the owner's sent(). Call it after what was taken has been put in the stream. */
void channel_sent(struct channel *channel);

/* These two return false, and discard what came, if the peer had no credit for it. */
bool channel_receive_data(struct channel *channel, const uint8_t *data, size_t len);
bool channel_receive_mark(struct channel *channel, enum control code, uint32_t arg);
void channel_receive_signal(struct channel *channel, enum signal_kind kind,
			    const uint32_t args[SIGNAL_ARGS]);

#endif
