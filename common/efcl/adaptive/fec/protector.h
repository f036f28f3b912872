/*
 * The policy of forward error correction on one wire. Each end measures the damage to what it
 * receives, and reports that in NOISE frames. The other end protects what it sends to suit the
 * report. So each direction has its own strength, and a clean one has none.
 */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_PROTECTOR_H
#define COMMON_EFCL_ADAPTIVE_FEC_PROTECTOR_H

#include "common/efcl/adaptive/fec/strength.h"
#include "common/efcl/adaptive/wire/frame_writer.h"

enum protector_peer {
	PROTECTOR_UNKNOWN, /* no HELLO has come */
	PROTECTOR_AGREED,
	PROTECTOR_REFUSED, /* by either end */
};

struct protector {
	const struct efcl_config *config;
	struct packet_code code;
	enum protector_peer peer;
	usec calling_since; /* NEVER while the peer is in touch */

	/* What arrives, and our reports of it. */
	struct damage damage;
	bool heard_junk;   /* since we lost touch */
	bool heard_packet; /* since the last report */
	struct frame_noise reported;
	usec reported_at;
	unsigned repeats; /* reports that have yet to follow a change promptly */

	/* What we send. */
	struct strength_line line;
	bool has_report; /* `line` is from the peer, and not a guess from what we receive */
	usec heard_report_at;
	size_t planned_for; /* the limit for which `block` was worked out, or 0 */
	size_t block;       /* the best size of block, or 0 if bulk data goes bare */
	bool bulk;          /* the block that is being sent has more behind it */
	double rate;        /* the path's, in bytes a microsecond */
	usec round_trip;
};

/*
 * Starts afresh for a new wire, and has the writer protect its frames. It keeps only `peer`, since
 * a session may go on without a HELLO, and so must be all zeros at first. `config` must outlive it.
 */
void protector_init(struct protector *protector, const struct efcl_config *config,
		    struct frame_writer *writer, usec now);
/* A HELLO has said whether the peer takes packets. */
void protector_agree(struct protector *protector, bool peer_agrees);
void protector_set_touch(struct protector *protector, bool in_touch, usec now);

void protector_count(struct protector *protector, const struct fec_outcome *outcome, usec now);
/* Writes a NOISE frame if one is due. It goes with a status, and needs no deadline of its own. */
void protector_report(struct protector *protector, struct frame_writer *writer, uint32_t key,
		      usec now);
void protector_hear(struct protector *protector, const struct frame_noise *noise, usec now);

/*
 * Prepares to send. `limit` is a block's size on a clean line, and `rate` is in bytes a
 * microsecond.
 */
void protector_plan(struct protector *protector, size_t limit, double rate, usec round_trip);
/* Says whether more data waits behind the block that is about to be written. */
void protector_set_bulk(struct protector *protector, bool bulk);
/* The size for a block, given the size that recent losses call for if it goes bare. */
size_t protector_block(const struct protector *protector, size_t bare_size);

#endif
