/*
 * One call in virtual time: the real echo code at both ends, over the real multiplexers and EFCLs.
 * It joins them as dccd's port and chiod's line do, except that no timer ever releases a burst.
 */
#ifndef TESTS_SIM_ECHO_RIG_H
#define TESTS_SIM_ECHO_RIG_H

#include "common/echo/dcc.h"
#include "common/echo/host.h"
#include "common/mux/mux.h"
#include "tests/sim/pair.h"

/* The `fault` when an EFCL delivers a byte that was not sent. Nothing is delivered after it. */
#define RIG_WRONG_BYTE "the link delivered a wrong byte"

#define RIG_SCREEN_MAX (1u << 18)

struct rig_end {
	struct echo_rig *rig;
	enum pair_side side;
	struct mux *mux;
	struct channel *channel;
	struct queue queue; /* what it has to send */
	struct queue sent;  /* what its EFCL has taken and the other has not delivered */
};

struct echo_rig {
	struct pair *pair;
	struct efcl_config link;
	struct rig_end ends[2];
	const char *fault; /* of the link */

	struct echo_dcc dcc;
	struct queue printer;
	bool stalled;          /* the terminal takes nothing for now */
	size_t echoed_at_once; /* bytes that the DCC printed as they were typed */
	uint8_t *screen;
	size_t screen_len;

	struct grants grants;
	struct echo_host host;
	size_t input_buffer;

	/* What a flush discards is put on the screen all the same, to be accounted for. */
	struct queue flushed;
	bool flushing;
};

/* Returns once the call is up, with the wire as perfect as it was given. */
struct echo_rig *rig_create(const struct wire_config *wire, enum efcl_profile profile, bool replay,
			    uint64_t seed);
void rig_destroy(struct echo_rig *rig);

void rig_type(struct echo_rig *rig, const uint8_t *keys, size_t len);
void rig_stall(struct echo_rig *rig, bool stalled);

/* Whether the program would be woken. */
bool rig_wakes(struct echo_rig *rig);
size_t rig_read(struct echo_rig *rig, uint8_t *buf, size_t max, enum read_stop *why);
void rig_write(struct echo_rig *rig, uint8_t letter, size_t count);
void rig_write_mark(struct echo_rig *rig, enum control code);
void rig_set(struct echo_rig *rig, unsigned strategy);
/* Does nothing when the place of what it would discard is in doubt. */
void rig_flush_output(struct echo_rig *rig);

#endif
