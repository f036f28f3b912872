/*
 * Extends a program's flush of its input to the input that has yet to reach the host. The DCC is
 * asked where the input stood at the time of the flush. Until it answers, the program must hold
 * back what arrives, and after that discard as much as purge_take_stale() says. The input still
 * crosses the link, so that the line's log is complete.
 */
#ifndef CHIOD_LINE_PURGE_H
#define CHIOD_LINE_PURGE_H

#include "common/mux/channel.h"
#include "common/usec.h"

/* It starts zeroed. Others read `waiting`. */
struct purge {
	bool waiting; /* for the DCC's answer */
	bool discarding;
	uint32_t number; /* of the last PURGE signal */
	uint32_t end;    /* the place in the call's input at which the stale part ends */
};

/* The DCC must have FEATURE_PORT_CONTROL, and a call on the channel. */
void purge_begin(struct purge *purge, struct channel *channel, usec round_trip);
/* SIGNAL_PURGE has arrived. */
void purge_answered(struct purge *purge, uint32_t value);
/* The call has ended, or the program has gone. */
void purge_cancel(struct purge *purge);

/*
 * The call has had `received` bytes of input, and the program holds the last `held` of them.
 * Returns how many of those it must now discard, from the front.
 */
size_t purge_take_stale(struct purge *purge, uint32_t received, size_t held);

#endif
