/* A pair of classic EFCLs whose users send known streams and check every byte and event. */
#ifndef TESTS_SIM_CLASSIC_RIG_H
#define TESTS_SIM_CLASSIC_RIG_H

#include "tests/sim/pair.h"

#define RIG_RATE 600 /* bytes a second at 4800 baud */

struct rig_user {
	struct rig *rig;
	enum pair_side side;
	unsigned starts, downs, faults;
	bool up;
	char fault[128];
	unsigned hearing;        /* the peer's `starts` when it began the stream that is arriving */
	uint64_t sent, received; /* since START */
	const char *text;        /* if set, what each outgoing block but the first begins with */
	uint64_t wrong_blocks;   /* blocks delivered with wrong bytes, if `count_wrong` is set */
};

struct rig {
	struct pair *pair;
	struct rig_user users[2];
	uint64_t seed;
	uint64_t goals[2];
	bool count_wrong; /* count a wrong block instead of failing; neither end may restart */
};

/*
 * rig_create() boots neither end. rig_boot() paces an end to `rate`, whatever the line's rate is.
 */
struct rig *rig_create(const struct wire_config *line, uint64_t seed);
void rig_boot(struct rig *rig, enum pair_side side, uint32_t rate);
/* Creates and boots both ends at the line's rate, and runs until data flows. */
struct rig *rig_start(const struct wire_config *line, uint64_t seed);
void rig_destroy(struct rig *rig);

/* Sets a goal of `bytes` more each way, of the streams that the two ends are now sending. */
void rig_aim(struct rig *rig, uint64_t bytes);
bool rig_arrived(void *rig);
/* Calls rig_aim(), and fails the test unless the goal is reached within `limit`. */
void rig_flow(struct rig *rig, uint64_t bytes, usec limit);

void rig_configure(struct rig *rig, const struct wire_config *line);
struct efcl_stats rig_stats(const struct rig *rig, enum pair_side side);
/* Fails the test unless each end has seen exactly `starts` START events, and no FAULT. */
void rig_assert_starts(const struct rig *rig, unsigned starts);

#endif
