/*
 * The host's record of the grants of local echo (RERs, "resume echo requests") that it has sent
 * on a line. From it the host works out which input characters the DCC has echoed.
 *
 * On a classic link an RER holds only if the DCC answers REC. On an adaptive link
 * it holds from the place that it names, because the DCC then echoes what was typed
 * since. There the host need not wait for an answer, and may send the next RER as soon as
 * it has sent the output that will end the last.
 */
#ifndef COMMON_ECHO_GRANTS_H
#define COMMON_ECHO_GRANTS_H

#include "common/echo/strategy.h"
#include "common/mux/channel.h"

#define GRANTS_MAX 8

struct grant {
	struct echo_terms terms;
	uint32_t number;
	uint32_t cseq;  /* how much input the host had when it sent the RER */
	uint32_t epoch; /* how many STRs went before it */
	bool confirmed; /* the DCC has accepted it, or is certain to */
	bool closed;    /* something that ends it is on its way */
};

struct grants {
	struct channel *channel; /* NULL between calls */
	struct queue *output;
	bool replay;

	uint32_t cseq; /* bytes of input in this call */
	uint32_t seen; /* the CSEQ in the last SEEN signal */
	uint32_t tail;
	unsigned told; /* the strategy that the DCC will have when it has all our output */
	uint32_t epoch;
	uint32_t next_number;

	struct grant *list; /* oldest first; room for GRANTS_MAX, or NULL before the call's first */
	size_t count;
};

/*
 * A call begins, or with a NULL channel ends, which frees what `grants` holds. It starts zeroed.
 * Marks are put in `output` and released.
 */
void grants_begin(struct grants *grants, struct channel *channel, struct queue *output,
		  bool replay);

/*
 * Counts arriving input. Returns how many bytes at its start the DCC has dealt
 * with, and appends what it printed for them to `shown`.
 */
size_t grants_receive(struct grants *grants, const uint8_t *data, size_t len, struct queue *shown);
/* Acts on a REC, EOE or CSYNC mark. A CSYNC that corrects `cseq` cancels every grant. */
void grants_mark(struct grants *grants, enum control code, uint32_t arg);
/* Lets the DCC forget all its keys but the last `keep` that arrived. */
void grants_confirm(struct grants *grants, size_t keep);

/* Whether the DCC is echoing, as far as the host knows. */
bool grants_local(const struct grants *grants);

/*
 * Asks for local echo, if that can be done now, and returns whether it was. All
 * input so far must have been echoed. Try again when output has gone.
 */
bool grants_offer(struct grants *grants, unsigned strategy, uint32_t room);
/* Records that output or a flush is on its way to the DCC, where it will end local echo. */
void grants_close(struct grants *grants);
/* Ends local echo by sending the strategy. */
void grants_revoke(struct grants *grants, unsigned strategy);
/* Ends local echo, and has the DCC rub out what it printed from `cseq` on. */
void grants_undo(struct grants *grants, uint32_t cseq);

#endif
