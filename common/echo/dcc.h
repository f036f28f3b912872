/*
 * Echo at the DCC (Appendix A). A port's keys
 * go through it into `input`, and its echo joins the end of `output`.
 */
#ifndef COMMON_ECHO_DCC_H
#define COMMON_ECHO_DCC_H

#include "common/echo/strategy.h"
#include "common/mux/control.h"

struct echo_dcc {
	struct queue *input, *output;
	bool replay; /* if keys crossed an RER, echo them then; the paper's DCC refuses the RER */

	unsigned strategy;
	bool local; /* the DCC is echoing */
	struct echo_terms terms;
	uint32_t grant; /* the RER's number */

	/* Offsets in this call's input. */
	uint64_t cseq;    /* its end */
	uint64_t handled; /* the end of what local echo has dealt with */
	uint64_t shown;   /* the end of what it has printed */
	uint64_t barrier; /* an RER for an earlier offset hadn't seen a break, and is refused */
	uint32_t tail;

	/* The last keys, from the oldest that an RER or UNDO may still name. */
	struct queue memory;
	uint32_t memory_tail;
};

/* Begins a call. `echo` must be zeroed or finished. */
void echo_dcc_init(struct echo_dcc *echo, struct queue *input, struct queue *output, bool replay);
void echo_dcc_finish(struct echo_dcc *echo);
/* Sets `replay` for a call that began before the link came up. */
void echo_dcc_set_replay(struct echo_dcc *echo, bool replay);

void echo_dcc_keys(struct echo_dcc *echo, const uint8_t *keys, size_t len);
/* Whether input may wait for a break character or a fuller burst. */
bool echo_dcc_holding(const struct echo_dcc *echo);

/* Ends local echo. Call it before anything from the host joins `output`. */
void echo_dcc_stop(struct echo_dcc *echo);
/* Acts on a STR or UNDO mark from the host. */
void echo_dcc_mark(struct echo_dcc *echo, enum control code, uint32_t arg);
/* Acts on an RER or SEEN signal from the host. */
void echo_dcc_signal(struct echo_dcc *echo, enum signal_kind kind,
		     const uint32_t args[SIGNAL_ARGS]);

/* Discards the unsent input except its last `keep` bytes, and corrects the host's CSEQ. */
void echo_dcc_discard(struct echo_dcc *echo, size_t keep);

#endif
