/*
 * The keys that have been typed and not yet answered, oldest first, and how long answers take.
 * A key has "arrived" once the program has been given it, so that output may be its answer.
 */
#ifndef COMMON_OVERLAY_PENDING_H
#define COMMON_OVERLAY_PENDING_H

#include <stddef.h>

#include "common/overlay/keystroke.h"

#define PENDING_MAX 64
/* More bytes than this at once were not typed, and count as one KEY_OTHER. */
#define PASTE_SIZE 16

struct pending_key {
	struct keystroke key;
	uint64_t end; /* the offset in the input just after it */
	usec typed_at, arrived_at;
};

/* A zeroed struct is empty. Others read these fields. Only pending.c writes them. */
struct pending {
	struct pending_key *keys; /* NULL while there are none */
	size_t count;
	size_t arrived; /* how many of them, from the oldest, have arrived */
	uint64_t bytes; /* of input so far */
	struct keystroke_reader reader;

	/* Smoothed times until a key's echo, or 0 before the first. */
	usec round_trip; /* from its typing */
	usec lag;        /* from its arrival, which is long if the program is ssh */
};

void pending_add(struct pending *pending, const uint8_t *bytes, size_t len, usec now);
/* Adds a key of KEY_OTHER that stands for any input before the first pending_add(). */
void pending_add_unseen(struct pending *pending);
/* Removes the oldest `count` keys. */
void pending_drop(struct pending *pending, size_t count);

/* All but the last `unsent` bytes have arrived. */
void pending_arrive(struct pending *pending, size_t unsent, usec now);
/* For when nobody reports arrivals: guesses them from `round_trip`. */
void pending_guess_arrivals(struct pending *pending, usec now);
/* Records that the key at `index` has just been echoed. */
void pending_measure(struct pending *pending, size_t index, usec now);

/* When the oldest key's echo will be overdue, or NEVER if that is not known yet. */
usec pending_overdue_at(const struct pending *pending, bool guessing);

#endif
