/* What an EFCL is given and what it gives back. efcl.h and each profile share these. */
#ifndef COMMON_EFCL_TYPES_H
#define COMMON_EFCL_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/usec.h"

#define EFCL_FILL_MIN 64          /* the least that an adaptive link asks of fill() */
#define EFCL_TRANSMIT_ROOM 131072 /* the size of the buffer that efcl_transmit() is given */

enum efcl_profile {
	EFCL_ADAPTIVE,
	EFCL_CLASSIC,
};

/* The bytes that a wire can carry. */
enum efcl_alphabet {
	EFCL_8BIT,
	EFCL_NO_XON, /* all but XON and XOFF, with or without the top bit */
	EFCL_7BIT,   /* the same, and the top bit carries nothing */
};

enum efcl_event {
	/*
	 * Both streams begin afresh: at first contact, and whenever either end
	 * has restarted. It comes before any fill() or deliver() of the new
	 * streams, and nothing of the old ones follows it.
	 */
	EFCL_START,
	EFCL_UP,    /* the peer answers, and has proved any key: after each START and DOWN */
	EFCL_DOWN,  /* it no longer does; the streams are kept and resume at UP */
	EFCL_HINT,  /* the likely reason why the link is not up, or works badly, and its remedy */
	EFCL_FAULT, /* something for the operator to mend, such as the other profile */
};

/* What a wire that is also a console is being used for. */
enum efcl_wire_use {
	EFCL_WIRE_LINK,     /* the host has just been heard */
	EFCL_WIRE_SILENT,   /* it hasn't, but nothing else has taken its place */
	EFCL_WIRE_TERMINAL, /* there is no host, or it has left the wire to something that prints */
};

struct efcl_config {
	enum efcl_profile profile;
	bool host;     /* this is the CHIO's end */
	uint32_t rate; /* the most bytes a second to send; 0 if unknown (adaptive only) */
	bool compress; /* adaptive only; used when both ends ask for it */
	uint64_t seed; /* random, and different for each run: identities come from it */

	/* The rest are for the adaptive profile alone. */
	enum efcl_alphabet alphabet;
	bool no_fec;      /* neither offers nor reads forward error correction */
	bool half_duplex; /* the ends take turns; this needs a `rate` */
	double idle_duty; /* the share of the time that an idle half-duplex host may use, or 0 */
	/* With this, the link is encrypted or else never up. It must outlive the EFCL. */
	struct efcl_cipher *cipher;
	/*
	 * NULL, unless this is a concentrator on a full-duplex wire that is also the host's
	 * console. It is given the console's text and the user's `arg`, and may call only
	 * efcl_stats().
	 */
	void (*console)(void *arg, const uint8_t *text, size_t len);
};

/* The callbacks may call nothing here but efcl_stats(). */
struct efcl_user {
	/*
	 * Writes up to `room` bytes of the outgoing stream and returns how many.
	 * If it returns only a few bytes while it has a backlog, an adaptive link takes them for
	 * an echo and sends them at once. A classic link must be given all of `room`, and none
	 * of the characters in chars.h.
	 */
	size_t (*fill)(void *arg, uint8_t *buf, size_t room, usec now);
	/* The next bytes of the incoming stream, which must all be taken. */
	void (*deliver)(void *arg, const uint8_t *buf, size_t len, usec now);
	/* `why` is a phrase for the log with DOWN, HINT and FAULT, and otherwise NULL. */
	void (*event)(void *arg, enum efcl_event event, const char *why);
};

/* Counts run from efcl_create(). */
struct efcl_stats {
	bool up;
	bool compressing, encrypting;
	enum efcl_wire_use wire_use; /* always EFCL_WIRE_LINK without a console */
	usec round_trip;             /* smoothed; 0 until measured */
	uint64_t rate; /* wire bytes a second that the path is thought to carry; 0 if unknown */
	size_t block;  /* the most data that a block now carries */
	size_t window; /* bytes now allowed in flight */
	size_t unacknowledged; /* bytes taken and not yet confirmed, as the blocks have them */
	uint64_t stream_sent, stream_received; /* what fill() gave and deliver() took */
	uint64_t wire_sent, wire_received;
	uint64_t blocks_sent, blocks_received;
	uint64_t errors;          /* damaged blocks received */
	uint64_t retransmissions; /* blocks sent again */
	uint64_t repaired;        /* bytes received that error correction put right */
	uint64_t protection;      /* bytes of `wire_sent` that it added */
	double bit_error_rate;    /* an estimate, for what arrives */
	bool fec;                 /* both ends allow error correction */
};

#endif
