/*
 * The paper's READ (section 4.1): parses the bytes of one direction into blocks, messages and
 * errors.
 *
 * It needs nothing from the other direction, so it can also decode a recording. It can start at any
 * ZERO or RTA message, since those give the nonce and the count that are needed to check the blocks
 * after them.
 */
#ifndef COMMON_EFCL_CLASSIC_READER_H
#define COMMON_EFCL_CLASSIC_READER_H

#include "common/efcl/classic/format.h"

/* What classic_reader_put() found that a byte completes. */
enum classic_item {
	CLASSIC_ITEM_NONE,
	CLASSIC_ITEM_IGN,
	CLASSIC_ITEM_INIT,    /* the third INIT in a row, or a later one */
	CLASSIC_ITEM_BLOCK,   /* see `buf`, `from` and `count` */
	CLASSIC_ITEM_MESSAGE, /* see `message` */
	CLASSIC_ITEM_ERROR,   /* see `error`; input is then skipped until NULL SYN */
};

enum classic_reader_state {
	CLASSIC_READER_HUNT,    /* skipping bytes until NULL SYN */
	CLASSIC_READER_BLOCK,   /* in a block, or between two */
	CLASSIC_READER_NULLS,   /* in NULLs that came between blocks, so SYN is due */
	CLASSIC_READER_SYNCED,  /* after NULL SYN, so MAF is due */
	CLASSIC_READER_MESSAGE, /* after MAF */
};

/*
 * To initialise one, zero it. The results in the first five members are valid until the next byte.
 */
struct classic_reader {
	uint8_t buf[CLASSIC_MESSAGE_MAX]; /* a block's CLASSIC_DATA bytes, then its check */
	uint32_t from;                    /* the nonce of the block's sender */
	uint32_t count;                   /* the block's number, modulo CLASSIC_MODULUS */
	struct classic_message message;
	const char *error; /* a description of the error */

	enum classic_reader_state state;
	size_t len;
	uint32_t next;   /* the number of the next block */
	unsigned inits;  /* how many INITs have come in a row, up to CLASSIC_INITS */
	bool after_null; /* the last byte other than IGN was a NULL */
};

enum classic_item classic_reader_put(struct classic_reader *reader, uint8_t c);
/* Skips the blocks that are now arriving, without an error. A message in progress is still read. */
void classic_reader_skip(struct classic_reader *reader);

#endif
