/* Encodes and decodes the classic profile's blocks and messages: see docs/protocol-classic.md. */
#ifndef COMMON_EFCL_CLASSIC_FORMAT_H
#define COMMON_EFCL_CLASSIC_FORMAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CLASSIC_DATA 13        /* data bytes in a block (section 4.1) */
#define CLASSIC_BLOCK 15       /* bytes in a block, including its two check bytes */
#define CLASSIC_ENVELOPES 32   /* the most blocks that can be unacknowledged (section 4.1) */
#define CLASSIC_INITS 3        /* this many INITs in a row initialise a DCC (section 5) */
#define CLASSIC_MESSAGE_MAX 25 /* bytes in the longest message, a hello, including its INITs */

/*
 * Numbers are sent in base CLASSIC_RADIX, with the bytes 040 to 0377 as digits (section 4). A block
 * count or a timestamp has two digits, and a nonce has four.
 */
#define CLASSIC_RADIX 224U
#define CLASSIC_MODULUS (CLASSIC_RADIX * CLASSIC_RADIX) /* a multiple of CLASSIC_ENVELOPES */
#define CLASSIC_NONCES (CLASSIC_MODULUS * CLASSIC_MODULUS)

/* The kind of a message. The value is the byte that follows MAF on the wire. */
enum classic_kind {
	CLASSIC_HOST_HELLO = 'H',
	CLASSIC_DCC_HELLO = 'D',
	CLASSIC_ZERO = 'Z',      /* block 0 follows */
	CLASSIC_RTR = 'R',       /* requests retransmission, after finding an error */
	CLASSIC_RTR_REPLY = 'r', /* requests retransmission, after receiving an RTR */
	CLASSIC_RTA = 'A',       /* acknowledges an RTR; the requested block follows */
};

/* A field that a kind of message doesn't carry is ignored when writing, and 0 after parsing. */
struct classic_message {
	enum classic_kind kind;
	uint32_t from;  /* the sender's nonce for this session */
	uint32_t to;    /* in hellos and ZERO: the receiver's nonce, or 0 if it isn't known */
	uint32_t count; /* in an RTR, the block wanted; in an RTA, the block that follows */
	uint32_t stamp; /* except in an RTA: the sender's clock, in milliseconds */
	uint32_t echo;  /* except in RTRs: the `stamp` of the message that this answers */
};

/* Whether `c` is one of the characters in chars.h, which can't appear in a block or a message. */
bool classic_reserved(uint8_t c);

/*
 * Fills in a block's check bytes. The check also covers the sender's nonce `from` and the block's
 * number `count`, modulo CLASSIC_MODULUS, although neither is sent.
 */
void classic_block_add_check(uint8_t block[CLASSIC_BLOCK], uint32_t from, uint64_t count);
bool classic_block_valid(const uint8_t block[CLASSIC_BLOCK], uint32_t from, uint64_t count);

/* Writes a message with the INITs, NULLs, SYN and MAF that go before it, and returns its length. */
size_t classic_message_write(uint8_t buf[CLASSIC_MESSAGE_MAX], const struct classic_message *m);
/*
 * Returns a message's length from its kind byte to the end of its check, or 0 for an unknown kind.
 */
size_t classic_message_length(uint8_t kind);
/* Parses classic_message_length() bytes from `buf`. Returns false if they are damaged. */
bool classic_message_parse(struct classic_message *m, const uint8_t *buf);
const char *classic_message_name(enum classic_kind kind);

#endif
