/* The bytes of the classic profile's blocks and messages, as docs/protocol-classic.md has them. */
#ifndef COMMON_EFCL_CLASSIC_FORMAT_H
#define COMMON_EFCL_CLASSIC_FORMAT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CLASSIC_DATA 13        /* bytes of the stream in a block (section 4.1) */
#define CLASSIC_BLOCK 15       /* and with its check */
#define CLASSIC_ENVELOPES 32   /* that circulate (4.1) */
#define CLASSIC_INITS 3        /* in a row initialise a DCC (5) */
#define CLASSIC_MESSAGE_MAX 25 /* bytes in a hello, from its first INIT to its check */

/* A number travels as digits from 040 to 0377 (4), two for a count or a stamp. */
#define CLASSIC_RADIX 224U
#define CLASSIC_MODULUS (CLASSIC_RADIX * CLASSIC_RADIX) /* a multiple of CLASSIC_ENVELOPES */
#define CLASSIC_NONCES (CLASSIC_MODULUS * CLASSIC_MODULUS)

/* The character after MAF. */
enum classic_kind {
	CLASSIC_HOST_HELLO = 'H',
	CLASSIC_DCC_HELLO = 'D',
	CLASSIC_ZERO = 'Z',      /* block 0 follows */
	CLASSIC_RTR = 'R',       /* from the end that found an error */
	CLASSIC_RTR_REPLY = 'r', /* from the end that was told of one */
	CLASSIC_RTA = 'A',
};

/* The fields that a kind doesn't carry are ignored in writing and 0 after reading. */
struct classic_message {
	enum classic_kind kind;
	uint32_t from;  /* the sender's nonce for this session */
	uint32_t to;    /* hellos and ZERO: the receiver's, or 0 if it isn't known */
	uint32_t count; /* RTRs: the block wanted; RTA: the block that follows */
	uint32_t stamp; /* all but RTA: the sender's clock, in milliseconds */
	uint32_t echo;  /* all but RTRs: the stamp that this answers */
};

/* Whether it is one of chars.h, which no block or message holds. */
bool classic_reserved(uint8_t c);

/* Adds the check to a block's data. `count` is taken modulo CLASSIC_MODULUS. */
void classic_block_seal(uint8_t block[CLASSIC_BLOCK], uint32_t from, uint64_t count);
bool classic_block_sound(const uint8_t block[CLASSIC_BLOCK], uint32_t from, uint64_t count);

/* Writes a message with the INITs, NULLs, SYN and MAF that go before it, and returns its length. */
size_t classic_message_write(uint8_t buf[CLASSIC_MESSAGE_MAX], const struct classic_message *m);
/* The bytes from a kind character to the end of the check, or 0 if there is no such kind. */
size_t classic_message_length(uint8_t kind);
/* Takes that many bytes. Returns false if they are damaged. */
bool classic_message_parse(struct classic_message *m, const uint8_t *buf);
const char *classic_message_name(enum classic_kind kind);

#endif
