/*
 * One end of an adaptive link: its stages, and whether it is in touch with the other end. input.c
 * and output.c drive the stages through their own functions. Only state.c writes the other fields.
 */
#ifndef COMMON_EFCL_ADAPTIVE_STATE_H
#define COMMON_EFCL_ADAPTIVE_STATE_H

#include "common/efcl/adaptive/collisions.h"
#include "common/efcl/adaptive/console/console.h"
#include "common/efcl/adaptive/fec/protector.h"
#include "common/efcl/adaptive/handshake.h"
#include "common/efcl/adaptive/poller.h"
#include "common/efcl/adaptive/rate/rate_probe.h"
#include "common/efcl/adaptive/receiver.h"
#include "common/efcl/adaptive/segmenter.h"
#include "common/efcl/adaptive/wire/turns.h"
#include "common/efcl/profile.h"

struct adaptive {
	struct efcl base;
	struct handshake handshake;
	uint64_t prng;           /* seeds the parts that need chance */
	struct console *console; /* NULL unless the config has one */

	bool in_touch; /* a frame of this session has come over this wire, and lately */
	usec heard_at;
	const char *fault; /* the last one reported since we were in touch */
	uint64_t recent;   /* the latest bytes from the wire, while out of touch */

	/* These begin afresh with each wire. */
	struct fec_reader reader;
	struct frame_writer writer;
	struct protector protector;
	struct turns turns; /* used only for half duplex */
	struct collisions collisions;
	struct delay delay;
	struct pacer pacer;
	struct rate_probe probe;

	/* These begin afresh with each session. */
	struct sender sender;
	struct poller poller;
	struct compress *compress;
	struct encryption *encryption;
	struct receiver receiver;
	struct segmenter segmenter;
};

void state_init(struct adaptive *link, usec now);
void state_release(struct adaptive *link);

/* There is a new wire, whose frames go to `reader`. The session is kept. */
void state_connect(struct adaptive *link, const struct fec_reader_user *reader, usec now);
/* The handshake has agreed on a new session, so both streams begin afresh. */
void state_begin_session(struct adaptive *link, usec now);
/* Abandons the session, and calls for a new one. */
void state_end_session(struct adaptive *link, usec now);

/* A frame of this session has come. */
void state_note_heard(struct adaptive *link, usec now);
/* None has come for too long, so this end starts calling again. */
void state_lose_touch(struct adaptive *link, usec now);
/* Looks among bytes that came while out of touch for a classic end's, and reports one. */
void state_listen_for_classic(struct adaptive *link, const uint8_t *buf, size_t len);
/* Reports a constant sentence as EFCL_FAULT, unless it was the last one reported. */
void state_fault(struct adaptive *link, const char *why);

static inline bool state_in_session(const struct adaptive *link)
{
	return link->handshake.peer != 0;
}

static inline bool state_takes_turns(const struct adaptive *link)
{
	return link->base.config.half_duplex;
}

static inline double state_byte_time(const struct adaptive *link)
{
	return 1 / link->pacer.rate;
}

#endif
