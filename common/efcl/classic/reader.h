/*
 * READ (section 4.1): turns one direction's bytes into blocks, messages and errors.
 *
 * It needs nothing from the other direction, so it can also decode a recording, from the first
 * ZERO or RTA in it: those give the nonce and count that the following blocks are checked with.
 */
#ifndef COMMON_EFCL_CLASSIC_READER_H
#define COMMON_EFCL_CLASSIC_READER_H

#include "common/efcl/classic/format.h"

/* What a byte completed. */
enum classic_item {
	CLASSIC_ITEM_NONE,
	CLASSIC_ITEM_IGN,
	CLASSIC_ITEM_INIT,    /* the third INIT in a row, or a later one */
	CLASSIC_ITEM_BLOCK,   /* see `buf`, `from` and `count` */
	CLASSIC_ITEM_MESSAGE, /* see `message` */
	CLASSIC_ITEM_ERROR,   /* see `error`; the rest is thrown away until NULL SYN */
};

enum classic_reader_state {
	CLASSIC_READER_HUNT,    /* throwing bytes away */
	CLASSIC_READER_BLOCK,   /* in a block, or between two */
	CLASSIC_READER_NULLS,   /* in NULLs that came between blocks, so SYN is due */
	CLASSIC_READER_SYNCED,  /* after NULL SYN, so MAF is due */
	CLASSIC_READER_MESSAGE, /* after MAF */
};

/* All zeros is a new reader. What an item leaves here lasts until the next byte. */
struct classic_reader {
	uint8_t buf[CLASSIC_MESSAGE_MAX]; /* a block's CLASSIC_DATA bytes, then its check */
	uint32_t from;                    /* the nonce of the block's sender */
	uint32_t count;                   /* the block's, modulo CLASSIC_MODULUS */
	struct classic_message message;
	const char *error; /* a phrase for people */

	enum classic_reader_state state;
	size_t len;
	uint32_t next;   /* the count of the block to come */
	unsigned inits;  /* in a row, up to CLASSIC_INITS */
	bool after_null; /* IGNs aside */
};

enum classic_item classic_reader_put(struct classic_reader *reader, uint8_t c);
/* Gives up on the blocks now arriving, if any, without an error. A message is still finished. */
void classic_reader_skip(struct classic_reader *reader);

#endif
