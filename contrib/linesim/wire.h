/*
 * One direction of a line: a sender's queue, a speed, perhaps a radio, a delay and damage. It
 * reads no clock and never reorders. The same seed and bytes suffer the same bit errors, bursts,
 * drops and inserts however they are cut up.
 */
#ifndef CONTRIB_LINESIM_WIRE_H
#define CONTRIB_LINESIM_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/usec.h"
#include "contrib/linesim/radio.h"

#define WIRE_HOLDS (16 << 20) /* the most bytes in a wire, queued and travelling */

/* All zeros is a perfect wire. */
struct wire_config {
	uint32_t rate; /* bytes a second; 0 for no limit */
	usec delay;    /* one way */
	size_t queue;  /* bytes that may wait to be sent; 0 for as many as the wire holds */
	usec jitter;   /* each write or packet is delayed by up to this much more */

	struct radio_config radio;
	bool half_duplex;  /* bytes that are on the air at the same time are lost both ways */
	bool hears_itself; /* the sender receives its own bytes, as on a two-wire bus */
	bool swallows_xon; /* XON and XOFF are lost, with or without the top bit */
	bool seven_bits;   /* the top bit of each byte is cleared */

	double bit_errors;  /* the chance that each of a byte's 8 bits is flipped */
	bool uart;          /* and likewise its start and stop bits; see uart.h */
	double bursts;      /* the chance that a burst begins at each byte */
	unsigned burst_len; /* bytes that a burst replaces with noise */
	double drops;       /* the chance that each byte is lost */
	double inserts;     /* the chance that a byte of noise comes before each byte */

	/* Each period ends with an outage, which loses the bytes that would arrive in it. */
	usec outage_period, outage_len;
};

struct wire_stats {
	uint64_t sent, received;
	uint64_t flipped_bits, bursts, dropped, inserted, lost_in_outages;
	uint64_t overflowed; /* bytes lost to a full buffer, or with their packet */
	uint64_t collided;
};

struct wire;

/* Outage periods count from `now`. */
struct wire *wire_create(const struct wire_config *config, uint64_t seed, usec now);
void wire_destroy(struct wire *wire);
/* Makes two wires the directions of one line, which `half_duplex` and `hears_itself` need. */
void wire_pair(struct wire *a, struct wire *b);

/* Bytes already sent keep their times of arrival. */
void wire_configure(struct wire *wire, const struct wire_config *config);
/* Begins or ends an outage that isn't on the schedule. */
void wire_set_outage(struct wire *wire, bool out);
/* Loses everything in the wire. */
void wire_clear(struct wire *wire);

/* Bytes that wait in the sender's queue, and how many more wire_send() would take. */
size_t wire_backlog(const struct wire *wire, usec now);
size_t wire_room(const struct wire *wire, usec now);
/* Returns how many bytes it took. */
size_t wire_send(struct wire *wire, const uint8_t *buf, size_t len, usec now);
/* Returns how many bytes it wrote, of those that have arrived. `room` is at least 4. */
size_t wire_receive(struct wire *wire, uint8_t *buf, size_t room, usec now);
/* When to call wire_receive(), or NEVER if the wire is empty. Batches as a UART's FIFO does. */
usec wire_deadline(const struct wire *wire);

const struct wire_stats *wire_stats(const struct wire *wire);

#endif
