/*
 * Notices when a link that is set to full duplex seems to be on a half-duplex line: many frames are
 * lost, and none comes undamaged that was sent while this end was sending too.
 */
#ifndef COMMON_EFCL_ADAPTIVE_COLLISIONS_H
#define COMMON_EFCL_ADAPTIVE_COLLISIONS_H

#include <stdbool.h>
#include <stddef.h>

#include "common/usec.h"

#define COLLISIONS_SPANS 16

/* All zeros is a new wire. */
struct collisions {
	struct collisions_span {
		usec from, to;
	} sent[COLLISIONS_SPANS], heard; /* our latest transmissions, and the other end's */
	size_t newest;
	double losses;     /* they fade with each frame that is heard */
	unsigned overlaps; /* frames that came undamaged though both ends were sending */
	bool suspected;    /* the losses have been high, and nothing has spoken against it */
	usec suspected_at;
	bool settled; /* the line has proved to be full duplex, or the hint has been given */
};

/* This end's port is sending during that time. */
void collisions_sent(struct collisions *collisions, usec from, usec to);
/* An undamaged frame was arriving during that time. */
void collisions_heard(struct collisions *collisions, usec from, usec to, usec round_trip);
/*
 * Forgets the losses so far. Call it when a frame is repaired: that points to noise, since a
 * collision leaves too little to repair.
 */
void collisions_drop_suspicion(struct collisions *collisions);
/* Counts a loss in either direction. Returns true, once, when the losses look like collisions. */
bool collisions_lost(struct collisions *collisions, usec now);

#endif
