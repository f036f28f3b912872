/*
 * Agrees on a session with the other end, by exchanging HELLO frames. A session is a pair of random
 * identities that no other session uses. One begins only when the peer repeats an identity that we
 * have offered and not yet used, so an old HELLO in a buffer can't begin or end a session.
 */
#ifndef COMMON_EFCL_ADAPTIVE_HANDSHAKE_H
#define COMMON_EFCL_ADAPTIVE_HANDSHAKE_H

#include "common/efcl/adaptive/wire/frame.h"
#include "common/efcl/types.h"

/* The bits of a HELLO's `features`. */
#define HANDSHAKE_COMPRESS 1
#define HANDSHAKE_FEC 2
#define HANDSHAKE_ENCRYPT 4
#define HANDSHAKE_CONSOLE 8 /* the concentrator asks for it; a host repeats what it last heard */

enum handshake_result {
	HANDSHAKE_NOTHING,
	HANDSHAKE_START, /* a new session has begun */
	HANDSHAKE_LOOPED,
	HANDSHAKE_SAME_ROLE,
	HANDSHAKE_VERSION,
	HANDSHAKE_DUPLEX, /* one end is set to half duplex and the other to full */
	HANDSHAKE_KEY,    /* only one end has a key */
};

struct handshake {
	const struct efcl_config *config;
	uint16_t features;
	uint64_t prng;
	uint64_t offer; /* our identity for the next session */

	uint64_t mine, peer; /* the session's; 0 when there is none */
	uint32_t send_key, receive_key;
	bool compress;
	bool console; /* both ends know that the wire is a console, and scramble their blocks */

	uint64_t answer_from, answer_to; /* the answer that we owe; 0 when there is none */

	/* A call is a HELLO that asks for an answer. It is repeated until the peer is heard. */
	usec call_at; /* NEVER while we aren't calling */
	usec call_interval;
	uint64_t timing_prng;
};

/* `config` must outlive it. */
void handshake_init(struct handshake *handshake, const struct efcl_config *config);
void handshake_end_session(struct handshake *handshake);
/* Whether a HELLO is one that this end sent. */
bool handshake_is_own(const struct handshake *handshake, const struct frame_hello *hello);
enum handshake_result handshake_hear(struct handshake *handshake, const struct frame_hello *hello);

/* Starts calling afresh: at once, or after the first interval. */
void handshake_start_calling(struct handshake *handshake, bool at_once, usec now);
void handshake_stop_calling(struct handshake *handshake);

/* When a HELLO is due, or NEVER. */
usec handshake_deadline(const struct handshake *handshake);
/* The HELLO to send: the answer that we owe, or else a call. */
struct frame_hello handshake_next(struct handshake *handshake, usec now);

#endif
