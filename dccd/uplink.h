/*
 * A port's path to the host: the queue of its input, and the channel that sends it. The queue
 * outlasts calls, and fills even while there is no host. A call lends it to its echo
 * (common/echo/dcc.h), which adds the keys; everything else goes through these functions.
 */
#ifndef DCCD_UPLINK_H
#define DCCD_UPLINK_H

#include "common/mux/mux.h"

/* A zeroed struct is an empty uplink with no host. */
struct uplink {
	struct queue input;      /* may still hold input from earlier calls */
	struct channel *channel; /* NULL while there is no host */
	bool held;               /* see uplink_hold() */
};

/* The arguments after the first are as for mux_attach(). */
void uplink_attach(struct uplink *uplink, struct mux *mux, unsigned number,
		   const struct channel_user *user, void *owner);
/* Gives up the channel, if there is one, and discards the input. */
void uplink_detach(struct uplink *uplink);

/* Whether so much input is waiting that the terminal should not be read. */
bool uplink_full(const struct uplink *uplink);
/* Whether the input has reached its hard limit, at which no call may begin. */
bool uplink_at_limit(const struct uplink *uplink);

/* Queues a mark, which waits for uplink_release(). */
void uplink_put_mark(struct uplink *uplink, enum control code, uint32_t arg);
/* Lets the channel send all the input queued so far. */
void uplink_release(struct uplink *uplink);
/* While the uplink is held, uplink_release() does nothing. Ending the hold releases the input. */
void uplink_hold(struct uplink *uplink, bool held);
/* Sends a TAG back to the host. Returns false, and sends nothing, if uplink_at_limit(). */
bool uplink_return_tag(struct uplink *uplink);
/* Tells the host that the call with this number has ended. */
void uplink_hang_up(struct uplink *uplink, unsigned call_number);

/* These are channel_signal() and channel_offer(), but do nothing while there is no host. */
void uplink_signal(struct uplink *uplink, enum signal_kind kind, uint32_t arg);
void uplink_offer(struct uplink *uplink, ssize_t room);

#endif
