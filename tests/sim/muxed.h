/* Two real multiplexers on a pair of EFCLs, with ports that check all that they are given. */
#ifndef TESTS_SIM_MUXED_H
#define TESTS_SIM_MUXED_H

#include "common/mux/demux.h"
#include "common/mux/mux.h"
#include "tests/sim/pair.h"

#define MUXED_4800 600     /* bytes a second on the paper's line */
#define MUXED_115200 11520 /* and on an asynchronous one */

/* One end of a port. The host's and the DCC's each send, and check what the other sent. */
struct muxed_port {
	struct muxed_end *end;
	struct muxed_port *peer;
	struct channel *channel;
	struct queue queue;    /* to send */
	struct queue expected; /* what the peer has sent and we haven't had */

	bool flooding; /* the queue is kept full */
	bool echoing;  /* what arrives is sent back */
	bool stalled;  /* what arrives is kept, and uses up the window */
	size_t window, held;

	uint64_t received;
	uint32_t signalled, heard; /* the last signal's value, which counts up */
	bool active;               /* at the DCC: between INC and DOC */
};

struct muxed_end {
	struct muxed *muxed;
	enum pair_side side;
	struct mux *mux;
	struct muxed_port *ports; /* by channel */

	unsigned starts, faults, wrong;
	char fault[80], message[MUX_MESSAGE_MAX]; /* the last of each */

	/* The incoming stream, as a second demultiplexer sees it. */
	struct demux *tap;
	uint64_t stream, shapes[CONTROL_LIMIT];
	/* Simulates an error that the EFCL missed: this many of the next bytes become noise. */
	unsigned garble;
};

struct muxed {
	struct pair *pair;
	struct muxed_end ends[2];
	struct efcl_config config;
	unsigned count; /* of ports, on channels 1 and up */
	uint64_t prng;
	bool printable; /* no byte that is sent needs SHIFT1 */
};

/* Boots both ends and waits until they are up. */
struct muxed *muxed_start(const struct wire_config *line, const struct efcl_config *config,
			  unsigned ports, uint64_t seed);
/* The classic profile at 4800 baud, on a clean line with that delay each way. */
struct muxed *muxed_start_classic(usec delay, unsigned ports, uint64_t seed);
void muxed_destroy(struct muxed *muxed);

struct muxed_port *muxed_port(struct muxed *muxed, enum pair_side side, unsigned channel);
/* Returns a random number below `limit`. */
unsigned muxed_random(struct muxed *muxed, unsigned limit);

void muxed_send(struct muxed_port *port, size_t len);
void muxed_mark(struct muxed_port *port, enum control code, uint32_t arg);
void muxed_signal(struct muxed_port *port);
void muxed_flood(struct muxed_port *port);
/* When a stalled port resumes, it consumes what it had kept. */
void muxed_stall(struct muxed_port *port, bool stalled);

/* Whether everything sent has arrived, apart from what stalled ports are holding up. */
bool muxed_settled(void *muxed);
/* Runs until all has arrived. Returns false if that takes too long, or anything arrived wrong. */
bool muxed_exact(struct muxed *muxed, usec limit);

#endif
