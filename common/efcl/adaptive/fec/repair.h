/*
 * Repairs one packet, and says what had happened to it. A UART that loses or invents bytes makes a
 * slip, after which every byte is out of place. The packet's last zero shows by how much, and the
 * slip is found by trying places for it until the codewords agree.
 */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_REPAIR_H
#define COMMON_EFCL_ADAPTIVE_FEC_REPAIR_H

#include "common/efcl/adaptive/fec/packet.h"

#define REPAIR_SLIP_MAX 3 /* bytes lost or gained */

/* A packet's body as it came, which is within REPAIR_SLIP_MAX bytes of its proper length. */
struct repair_job {
	const struct packet_code *code;
	const struct packet_shape *shape;
	const uint8_t *body;
	size_t len;
};

/* Counts of what was wrong with a body. */
struct repair_findings {
	size_t bytes;       /* in all */
	size_t singles;     /* bytes that were hit by themselves */
	size_t clumps;      /* bursts and slips */
	size_t clump_bytes; /* the strength that it takes to repair those */
};

/*
 * Writes the frame that was probably sent, and returns false if it finds none. Each try is charged
 * to `*credit`, in multiplications. A search for a slip stops when no more than `reserve` is left,
 * and other work when nothing is.
 */
bool repair_frame(const struct repair_job *job, uint8_t frame[PACKET_FRAME_MAX], int64_t *credit,
		  int64_t reserve);
/* Compares the body with what must have been sent, now that the frame is known. */
struct repair_findings repair_compare(const struct repair_job *job, const uint8_t *frame);

#endif
