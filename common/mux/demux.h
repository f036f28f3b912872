/* The demultiplexer parses one direction's stream. It knows nothing about credit or ports. */
#ifndef COMMON_MUX_DEMUX_H
#define COMMON_MUX_DEMUX_H

#include "common/mux/control.h"

/* Every `channel` passed to these is less than CHANNEL_COUNT. */
struct demux_user {
	void (*data)(void *arg, unsigned channel, const uint8_t *data, size_t len);
	void (*mark)(void *arg, unsigned channel, enum control code, uint32_t value);
	/* `kind` may be one that a later version added. */
	void (*signal)(void *arg, unsigned channel, uint32_t kind,
		       const uint32_t args[SIGNAL_ARGS]);
	/*
	 * Optional, for tracing. It is called for INC, DOC, CHS, BST, ADC, RATE and RST. For DOC,
	 * args[0] is the channel that became inactive.
	 */
	void (*framing)(void *arg, enum control code, const uint32_t *args);
	/*
	 * The stream is malformed. The rest of an adaptive stream is ignored. A classic stream
	 * delivers only signals until the next RST (in output) or BST or ADC (in input), and
	 * fault() is called again from time to time until then.
	 */
	void (*fault)(void *arg, const char *why);
};

struct demux;

struct demux *demux_create(enum direction direction, bool classic, const struct demux_user *user,
			   void *arg);
void demux_destroy(struct demux *demux);

void demux_feed(struct demux *demux, const uint8_t *data, size_t len);

#endif
