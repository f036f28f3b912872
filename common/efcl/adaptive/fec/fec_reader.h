/*
 * Cuts the bytes from the wire into frames, and repairs those that come damaged in packets.
 *
 * Every byte goes through a frame_reader, so a sound frame is taken the moment that it ends,
 * whatever became of its prefix. Beside that, the reader looks for headers and holds a copy of the
 * packet that is arriving. It stops looking once the line has been clean for a while, and begins
 * again at the next damaged frame or prefix.
 */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_FEC_READER_H
#define COMMON_EFCL_ADAPTIVE_FEC_FEC_READER_H

#include "common/efcl/adaptive/fec/repair.h"
#include "common/efcl/adaptive/wire/frame_reader.h"

enum fec_fate {
	FEC_SOUND,
	FEC_REPAIRED,
	FEC_DAMAGED, /* a bare frame, or a packet that ended within REPAIR_SLIP_MAX of its place */
	FEC_TRUNCATED, /* a packet that didn't */
};

/* What became of a packet or a bare frame. */
struct fec_outcome {
	enum fec_fate fate;
	const struct packet_shape *shape; /* NULL for a bare frame */
	/* As they came, without the delimiter. Of a long frame, FRAME_WIRE_MAX bytes are kept. */
	const uint8_t *prefix, *frame;
	size_t prefix_len, frame_len;
	int slip;                        /* bytes gained, or lost if it is negative */
	struct repair_findings findings; /* with FEC_REPAIRED */
};

struct fec_reader_user {
	/* Acts on a frame and returns true, or returns false if it fails its check. */
	bool (*take)(void *arg, const uint8_t *frame, size_t len, usec now);
	/* Is called once for each packet and each bare frame, after take(). */
	void (*outcome)(void *arg, const struct fec_outcome *outcome, usec now);
};

struct fec_reader {
	const struct fec_reader_user *user;
	void *arg;
	bool repairs;
	struct frame_reader frames;
	struct packet_code code;

	size_t sound_run; /* bytes of sound, bare frames in a row */
	uint64_t recent;  /* the latest bytes, with the last one lowest */
	usec fed_at;

	/* The packet that is arriving. */
	struct packet_shape shape;
	size_t len; /* with the header; 0 between packets */
	uint8_t held[PACKET_HEADER_LEN + PACKET_BODY_MAX + REPAIR_SLIP_MAX + 1];

	/*
	 * Decoding is rationed by the clock, in multiplications, so garbage can't take much
	 * time.
	 */
	int64_t credit, credit_rate;
	usec credited_at;
};

/* Also drops what it holds. With `no_fec` in the config it only cuts frames. */
void fec_reader_init(struct fec_reader *reader, const struct efcl_config *config,
		     const struct fec_reader_user *user, void *arg, usec now);
/* Changes the alphabet. take() may call this. */
void fec_reader_set_alphabet(struct fec_reader *reader, enum efcl_alphabet alphabet);
void fec_reader_feed(struct fec_reader *reader, const uint8_t *buf, size_t len, usec now);

#endif
