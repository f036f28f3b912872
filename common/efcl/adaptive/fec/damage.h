/* Estimates what the line does to the bytes that arrive, from what becomes of each frame. */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_DAMAGE_H
#define COMMON_EFCL_ADAPTIVE_FEC_DAMAGE_H

#include "common/efcl/adaptive/fec/fec_reader.h"

enum damage_kind {
	DAMAGE_SINGLE, /* one wrong byte */
	DAMAGE_CLUMP,  /* a burst or a slip, which enough check bytes can repair */
	DAMAGE_GAP,    /* many bytes lost or gained, which none can */
	DAMAGE_KINDS,
};

/* All zeros is a clean line. */
struct damage_model {
	double rates[DAMAGE_KINDS]; /* events for each byte */
	double clump_size;          /* the strength that it takes to repair a clump */
};

/* All zeros knows of no damage. Every sum fades, so that it follows the line up and down. */
struct damage {
	struct damage_sums {
		double events, exposure; /* `exposure` is in bytes */
		double overdue;          /* events that were expected since the last one came */
		double seen;             /* events in packets, where the kind is known */
	} sums[DAMAGE_KINDS];
	double clump_size;
	unsigned failures; /* frames in a row that had the right length and were lost */
	usec counted_at;
};

void damage_count(struct damage *damage, const struct fec_outcome *outcome, usec now);
struct damage_model damage_model(const struct damage *damage);
/* The chance that a bit is hit, if each event is put down to one bit. */
double damage_bit_error_rate(const struct damage *damage);

/* A model as a NOISE frame carries it. */
struct frame_noise damage_to_frame(const struct damage_model *model);
struct damage_model damage_from_frame(const struct frame_noise *noise);

#endif
