/* Puts blocks back in order, and tells their sender what has come and what is missing. */
#ifndef COMMON_EFCL_ADAPTIVE_RECEIVER_H
#define COMMON_EFCL_ADAPTIVE_RECEIVER_H

#include "common/buffer.h"
#include "common/efcl/adaptive/wire/frame.h"
#include "common/efcl/adaptive/wire/frame_writer.h"

#define RECEIVER_RANGES_MAX 512 /* a block that would make another is treated as lost */

/* All zeros is the start of a stream. */
struct receiver {
	int64_t received; /* everything before this offset has been handed on */

	/* The ranges that have come early, in order. */
	struct receiver_range {
		int64_t from, to;
	} ranges[RECEIVER_RANGES_MAX];
	size_t range_count;
	struct buffer early; /* the stream from `early_from` on, with zeros in its gaps */
	int64_t early_from;

	/* What has come since the last report, which is one or more status frames. */
	size_t unreported; /* wire bytes */
	usec first_arrival, last_arrival;
	int64_t last_offset;
	bool polled;
	uint16_t poll;
	usec poll_arrival;

	usec reported_at;
	size_t report_len; /* wire bytes; 0 before the first */
	size_t left_out;   /* how many of the lowest ranges the last report didn't get to */
};

void receiver_release(struct receiver *receiver);

/*
 * Takes a block, and returns how many of the stream's next bytes are now at `*data`. If there are
 * any, call receiver_more() for those that follow until it returns 0. The bytes are valid until
 * the next block is taken.
 */
size_t receiver_take(struct receiver *receiver, const struct frame_block *block,
		     const uint8_t **data, usec now);
size_t receiver_more(struct receiver *receiver, const uint8_t **data);
void receiver_poll(struct receiver *receiver, uint16_t poll, usec now);

/* Whether anything has come that hasn't been reported. */
bool receiver_has_news(const struct receiver *receiver);
/* When to report, or NEVER. `busy` says that a report would displace data of our own. */
usec receiver_deadline(const struct receiver *receiver, const struct frame_writer *writer,
		       bool busy);
/* Whether a report that isn't yet due is worth adding to a write that is being made anyway. */
bool receiver_would_piggyback(const struct receiver *receiver, const struct frame_writer *writer,
			      usec now);
/*
 * Sends as many status frames as it takes, which are less than FRAME_WIRE_MAX in all. A `brief`
 * report has only a few: one for the highest ranges, and the others from where the last left off.
 */
void receiver_report(struct receiver *receiver, bool brief, struct frame_writer *writer,
		     uint32_t key, usec now);
/* The longest that a peer with the same port speed delays a short report. */
usec receiver_patience(const struct frame_writer *writer);

#endif
