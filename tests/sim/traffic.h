/* A pair of adaptive EFCLs whose users send streams that the other end checks byte for byte. */
#ifndef TESTS_SIM_TRAFFIC_H
#define TESTS_SIM_TRAFFIC_H

#include "tests/sim/pair.h"

#define TRAFFIC_FLOOD (UINT64_MAX / 2)
#define TRAFFIC_BAUD_115200 11520 /* bytes a second */

struct traffic_end {
	struct traffic *traffic;
	enum pair_side side;

	uint64_t owed;           /* bytes that fill() has yet to give */
	uint64_t sent, received; /* since the last START */
	unsigned events[EFCL_FAULT + 1];
	char fault[128], hint[256];

	/*
	 * Where in the text each stream begins. That changes at every START, and a stream's first
	 * byte says which one it is, so a byte from an old stream is seen to be wrong.
	 */
	uint8_t stream, peer_stream;
	bool heard_a_stream;

	/* A key goes at the front of the next fill(), and the host's user echoes it likewise. */
	bool has_key;
	uint64_t key_offset; /* of the key on its way to this end, or UINT64_MAX */
};

struct traffic {
	struct pair *pair;
	struct traffic_end ends[2];
	const uint8_t *text; /* what is sent, over and over; random unless replaced */
	size_t text_len;
	bool echoed;
};

/* Boots neither end. */
struct traffic *traffic_create(const struct wire_config *line, uint64_t seed);
void traffic_boot(struct traffic *traffic, enum pair_side side, const struct efcl_config *config);
/* Creates, boots both ends and waits until they are up. */
struct traffic *traffic_start(const struct wire_config *line, const struct efcl_config *config,
			      uint64_t seed);
void traffic_destroy(struct traffic *traffic);

/* Changes both directions. */
void traffic_set_line(struct traffic *traffic, const struct wire_config *line);
/* Replaces what that end has yet to send. */
void traffic_send(struct traffic *traffic, enum pair_side side, uint64_t bytes);
struct efcl_stats traffic_stats(const struct traffic *traffic, enum pair_side side);

/* Waits until both ends are up and all that they owe has been delivered and acknowledged. */
bool traffic_settle(struct traffic *traffic, usec limit);
/* Runs for a time, and returns the bytes a second that were delivered to that end. */
uint64_t traffic_rate(struct traffic *traffic, enum pair_side side, usec duration);
/* Types a key at the concentrator, and returns how long its echo took. */
usec traffic_echo(struct traffic *traffic);

#endif
