/*
 * The transmitter of a simulated radio or modem. It takes bytes from a cable, holds them in a
 * buffer, and decides when each is on the air. It remembers when it was keyed, so that a
 * half-duplex line can find the collisions. Times are microseconds, with fractions.
 */
#ifndef CONTRIB_LINESIM_RADIO_H
#define CONTRIB_LINESIM_RADIO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <bsd/sys/queue.h>

#include "common/usec.h"

/* All zeros is a plain cable. */
struct radio_config {
	uint32_t rate;        /* bytes a second on the air; 0 for the cable's rate */
	size_t buffer;        /* bytes that can wait for the air; more are lost. 0 for no limit */
	size_t packet;        /* bytes are sent, delivered and lost in packets of up to this many */
	double packet_loss;   /* the chance that each packet is lost */
	usec key_up;          /* how long an idle transmitter takes to start */
	bool key_up_discards; /* bytes are lost during `key_up`, instead of waiting for it */
};

/* Some bytes that follow one another on the air. */
struct radio_burst {
	size_t taken;        /* bytes taken from the cable, */
	size_t len;          /* of which the first `len` are sent and the rest are lost */
	double start, pitch; /* byte i is on the air from start + i * pitch, for `pitch` */
	double audible_from; /* a byte that starts before this is lost in keying up */
};

struct radio {
	TAILQ_HEAD(radio_spans, radio_span) spans; /* when it was keyed, oldest first */
	size_t packet_left;                        /* bytes until the next packet begins */
	bool packet_lost;
};

void radio_init(struct radio *radio);
/* Forgets all that was sent, and frees the memory. */
void radio_clear(struct radio *radio);

/* Takes some of `len` bytes, which cross the cable from `start` on and take `pitch` each. */
struct radio_burst radio_send(struct radio *radio, const struct radio_config *config, size_t len,
			      double start, double pitch, uint64_t *prng);

/* Whether the transmitter was keyed at any time from `from` to `to`. */
bool radio_was_keyed(const struct radio *radio, double from, double to);
/* Nobody will ask radio_was_keyed() about a time before this. */
void radio_forget(struct radio *radio, double before);

#endif
