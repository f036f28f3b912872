/* The adaptive link's frames, to and from bytes. docs/protocol-adaptive.md has their layouts. */
#ifndef COMMON_EFCL_ADAPTIVE_WIRE_FRAME_H
#define COMMON_EFCL_ADAPTIVE_WIRE_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/efcl/adaptive/wire/alphabet.h"
#include "common/usec.h"

#define FRAME_BLOCK_MAX 16384      /* data bytes in a block */
#define FRAME_OVERHEAD 8           /* wire bytes that a small block adds to its data */
#define FRAME_SPAN_MAX (1 << 20)   /* bytes from the first unacknowledged to the last sent */
#define FRAME_SHORT_SPAN (1 << 14) /* the same, for a block with the short header */
#define FRAME_GAPS_MAX 4           /* in a status, which must be short to survive the noise */
#define FRAME_TICK ((usec)100)     /* the unit of times in a status */
#define FRAME_NOISE_RATES 3
#define FRAME_TURN_UNIT (10 * MSEC)
#define FRAME_STATUS_BITS 24 /* of a status's offset, and of its clock */

#define FRAME_BODY_MAX (3 + FRAME_BLOCK_MAX + 4)
#define FRAME_WIRE_MAX (ALPHABET_SIZE(FRAME_BODY_MAX) + 1)

enum frame_type {
	FRAME_BLOCK,
	FRAME_STATUS,
	FRAME_POLL,
	FRAME_HELLO,
	FRAME_UNKNOWN, /* undamaged, but padding or from a later version */
	FRAME_TURN,
	FRAME_NOISE,
};

struct frame_block {
	uint32_t offset; /* only its low bits are sent: */
	bool far;        /* 22 if this is set, and otherwise 15 */
	const uint8_t *data;
	size_t len;
};

/*
 * Says which bytes have arrived and which are missing, as the paper's request for retransmission
 * (RTR) does. Everything before `received` has arrived. Nothing is said of the next `skip` bytes,
 * and `gaps` describes those that follow them.
 */
struct frame_status {
	uint32_t received; /* low bits of the offset of the first missing byte */
	uint32_t skip;
	struct {
		uint32_t missing, present;
	} gaps[FRAME_GAPS_MAX];
	size_t gap_count;
	bool top; /* nothing has arrived beyond the bytes that are described */

	bool answer; /* it answers the POLL whose number is `poll` */
	uint16_t poll;

	/* The timed frame is the POLL if this is an answer, and otherwise the latest block. */
	bool timed;
	uint32_t arrived; /* when that frame came, in ticks of the receiver's clock */
	uint32_t held;    /* ticks from then until this status was sent */
};

struct frame_hello {
	uint8_t version, oldest_version;
	bool host;
	bool call; /* it asks for an answer, and isn't one */
	uint16_t features;
	uint64_t from, to;
	bool half_duplex;
	bool tests_xon; /* it holds XOFF and XON, and so can't cross a line that swallows them */
};

/* Ends a transmission on a half-duplex wire. */
struct frame_turn {
	bool host;      /* it is from the host */
	bool more;      /* its sender has more to send */
	uint8_t number; /* chosen by the host and repeated by the concentrator; 7 bits */
	uint32_t wait;  /* from the host: how long the concentrator may wait, in FRAME_TURN_UNIT */
	uint32_t zeros; /* the host's extra preamble, or how long a run the concentrator heard */
};

/*
 * Tells the other end what the line does to its bytes. fec/damage.h gives the codes their
 * meaning.
 */
struct frame_noise {
	uint8_t rates[FRAME_NOISE_RATES];
	uint8_t clump_size;
};

struct frame {
	enum frame_type type;
	union {
		struct frame_block block;
		struct frame_status status;
		uint16_t poll;
		struct frame_hello hello;
		struct frame_turn turn;
		struct frame_noise noise;
		struct frame_block padding; /* FRAME_UNKNOWN is sent as this */
	};
};

/* The starting value of the CRC in the frames that one identity sends to another. */
uint32_t frame_key(uint64_t from, uint64_t to);

/* Writes a frame and its delimiter, and returns their length. HELLO and TURN use no key. */
size_t frame_encode(uint8_t out[FRAME_WIRE_MAX], const struct frame *frame, uint32_t key,
		    enum efcl_alphabet alphabet);
/*
 * Reads what lay between two delimiters. Returns false if it is too long, is damaged or
 * has another key. A block's data points into `body`.
 */
bool frame_decode(struct frame *frame, uint8_t body[FRAME_WIRE_MAX], const uint8_t *in, size_t len,
		  uint32_t key, enum efcl_alphabet alphabet);

/* Whether the bytes have the form of a POLL, whatever its key. */
bool frame_looks_like_poll(const uint8_t *in, size_t len, enum efcl_alphabet alphabet);

/*
 * Writes the label that names the alphabet before a HELLO, and returns its length. 8bit has
 * none.
 */
size_t frame_encode_label(uint8_t *out, enum efcl_alphabet alphabet);
/* The alphabet that a frame names, or EFCL_8BIT if the frame is not a label. */
enum efcl_alphabet frame_decode_label(const uint8_t *in, size_t len);

/* The signed distance from `reference` to the nearest number whose low `bits` bits are `low`. */
int32_t frame_distance(uint64_t reference, uint32_t low, unsigned bits);
/* Where in the stream a block begins, given the first byte that its receiver lacks. */
int64_t frame_block_offset(const struct frame_block *block, int64_t received);

#endif
