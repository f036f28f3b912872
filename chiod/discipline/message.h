/* A fixed-size buffer in which a finished line's text is built. Both papers call it a message. */
#ifndef DISCIPLINE_MESSAGE_H
#define DISCIPLINE_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "chiod/discipline/outcome.h"

struct message {
	uint8_t bytes[DISCIPLINE_LINE_MAX];
	size_t len;
	bool overflowed; /* a character was dropped because `bytes` was full */
};

void message_clear(struct message *message);

/* Appends `count` copies of `c`, encoded as UTF-8. A count below 1 appends nothing. */
void message_add(struct message *message, uint32_t c, int count);

#endif
