/*
 * Measures a new wire's rate before there is data to send, by timing a POLL that follows padding
 * against one that doesn't. Each probe that is over quickly is followed by a longer one. Without
 * this, an unpaced link would need several round trips to find that a far path is fast, and a paced
 * one would find that its radio is slow only by overflowing it.
 */
#ifndef COMMON_EFCL_ADAPTIVE_RATE_RATE_PROBE_H
#define COMMON_EFCL_ADAPTIVE_RATE_RATE_PROBE_H

#include "common/efcl/adaptive/rate/pacer.h"
#include "common/efcl/adaptive/wire/frame_writer.h"

/* All zeros is a probe that is not running. */
struct rate_probe {
	size_t len; /* bytes of padding in the next or the present probe; 0 when there is none */
	unsigned tries; /* that have been sent without a result */
	enum {
		RATE_PROBE_PLAIN,  /* the plain POLL is next */
		RATE_PROBE_PADDED, /* the padded one is next */
		RATE_PROBE_SENT,
	} step;
	bool repeated; /* the last result was a slow one too */
	bool half_duplex;
	usec due, started;
	uint64_t padded_to; /* the count of bytes written, at the end of the latest padding */
	uint64_t prng;
};

/* Starts it, if a link of this kind needs it. */
void rate_probe_start(struct rate_probe *probe, const struct efcl_config *config, usec now);
/* Starts it again, because much data has been lost, unless it has run lately. */
void rate_probe_repeat(struct rate_probe *probe, const struct efcl_config *config, usec now);

bool rate_probe_running(const struct rate_probe *probe);
/* When it wants a POLL to be sent, or NEVER. */
usec rate_probe_deadline(const struct rate_probe *probe, const struct pacer *pacer);
/* That POLL is about to be sent. Writes its padding, if it is to have any, and says whether. */
bool rate_probe_pad(struct rate_probe *probe, struct frame_writer *writer, uint32_t key, usec now);
/* A POLL has been answered. `measured` says that it was the padded one, and gave a rate. */
void rate_probe_answered(struct rate_probe *probe, const struct pacer_stamp *poll, bool measured,
			 const struct pacer *pacer, usec now);

#endif
