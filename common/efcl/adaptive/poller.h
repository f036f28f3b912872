/*
 * Decides when to send a POLL. Its answer shows which of the earlier blocks are missing, so polling
 * does the work of a retransmission timer. A POLL is also the keep-alive.
 */
#ifndef COMMON_EFCL_ADAPTIVE_POLLER_H
#define COMMON_EFCL_ADAPTIVE_POLLER_H

#include "common/efcl/adaptive/rate/pacer.h"
#include "common/efcl/adaptive/sender.h"
#include "common/efcl/adaptive/wire/frame_writer.h"

#define POLLER_KEPT 64 /* the answer to an older POLL is taken as a plain status */

/* A POLL that has been sent. */
struct poller_poll {
	uint64_t serial; /* of the last block before it */
	struct pacer_stamp stamp;
	bool idle;   /* it is a keep-alive that had no block ahead of it */
	bool padded; /* it ends a rate probe */
};

struct poller {
	const struct frame_writer *writer;
	const struct sender *sender;
	const struct delay *delay;
	const struct pacer *pacer;

	struct poller_poll polls[POLLER_KEPT];
	uint64_t sent, answered; /* POLLs are numbered from 1 */
	unsigned tries;          /* POLLs since the last answer */
	uint64_t prng;
	double spread; /* a random factor in the next repeat, so that the ends don't keep step */

	usec wanted_at, keepalive_at;
	usec waiting_since; /* when we last had news of a block, or had none to wait for */
};

/* It reads the four structs for as long as it lives. */
void poller_init(struct poller *poller, const struct frame_writer *writer,
		 const struct sender *sender, const struct delay *delay, const struct pacer *pacer,
		 uint64_t seed, usec now);
/* The wire is new. A POLL is due at once, and those sent on the old wire are forgotten. */
void poller_connect(struct poller *poller, usec now);

/* A block has been sent with none in flight before it, or a status has told of some block. */
void poller_restart_timer(struct poller *poller, usec when);
/* No more blocks follow for now, so only a POLL can show the last ones to be lost. */
void poller_tail(struct poller *poller);

/* When to send a POLL on a full-duplex wire. */
usec poller_deadline(const struct poller *poller);
/* When a half-duplex transmission should end with one. Only the host sends keep-alives there. */
usec poller_turn_deadline(const struct poller *poller, bool host);

/* The number for the next POLL, and the note that it has been sent. */
uint16_t poller_number(const struct poller *poller);
void poller_sent(struct poller *poller, const struct pacer_stamp *stamp, bool padded, usec now);
/* Returns the POLL that was answered, or NULL. `*skipped` counts unanswered ones before it. */
const struct poller_poll *poller_hear(struct poller *poller, uint16_t number, uint64_t *skipped,
				      usec now);

/* How long a silence means that the peer is gone. */
usec poller_silence_limit(const struct poller *poller);

#endif
