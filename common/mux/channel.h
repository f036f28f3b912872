/*
 * A channel is one port's share of a link, and looks the same at both ends. Its owner supplies a
 * queue, which the multiplexer sends as far as the peer's credit allows. Signals overtake that
 * queue and need no credit. The owner in turn gives the peer credit for what it can receive.
 */
#ifndef COMMON_MUX_CHANNEL_H
#define COMMON_MUX_CHANNEL_H

#include "common/mux/control.h"
#include "common/queue.h"

#define CREDIT_INITIAL 256 /* bytes of credit each way, before any CRD is sent */
#define CREDIT_MAX (1u << 20)

/* These callbacks may call any function in this header. */
struct channel_user {
	void (*data)(void *owner, const uint8_t *data, size_t len);
	void (*mark)(void *owner, enum control code, uint32_t arg);
	void (*signal)(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS]);
	/* Some of the queue, or an RER signal, has been sent. */
	void (*sent)(void *owner);
};

struct channel;

/* Gives up a channel from mux_attach(). Whatever arrives for it afterwards is discarded. */
void channel_detach(struct channel *channel);

/* Lets everything now in the queue be sent. Also call it after removing anything from the queue. */
void channel_release(struct channel *channel);

/* Queues a signal. It replaces any unsent signal of the same kind. */
void channel_signal(struct channel *channel, enum signal_kind kind, uint32_t arg);
void channel_signal_args(struct channel *channel, enum signal_kind kind,
			 const uint32_t args[SIGNAL_ARGS]);
bool channel_signal_waiting(const struct channel *channel, enum signal_kind kind);
void channel_signal_cancel(struct channel *channel, enum signal_kind kind);

/*
 * Offers the peer credit for `room` bytes beyond what has arrived. Credit is never withdrawn. While
 * the owner disposes of many kilobytes in each round trip, the channel lends the peer more, up to
 * CREDIT_MAX in all, so that a long path stays full. The owner must take those bytes too.
 *
 * While it holds more than it has room for, the owner may offer a negative `room`, so that the loan
 * is renewed as it drains. Otherwise the peer must wait until the whole loan has drained.
 */
void channel_offer(struct channel *channel, ssize_t room);
/* How many more bytes the peer has given credit for. */
size_t channel_credit(const struct channel *channel);
/*
 * How many bytes it is worth having in the queue, so that a fast stream goes in large pieces. This
 * grows with the credit, but a peer that gives credit and takes nothing can't make it grow for all
 * of a link's channels.
 */
size_t channel_read_ahead(const struct channel *channel);

/* Sets the characters a second that a classic link's allocator gives the channel; 0 is no limit. */
void channel_set_cps(struct channel *channel, double cps);

#endif
