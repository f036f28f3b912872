/* Formats replies to socket clients. Each function appends to `out`. */
#ifndef CHIOD_SOCKET_REPLY_H
#define CHIOD_SOCKET_REPLY_H

#include "common/queue.h"

void reply_ok(struct queue *out);
/* Appends "error CODE MESSAGE". Each unprintable byte in the message becomes '?'. */
void reply_error(struct queue *out, const char *code, const char *fmt, ...)
	__attribute__((format(printf, 3, 4)));
/* Appends the line "WORD COUNT [WHY]", then moves `payload` after it. `why` may be NULL. */
void reply_payload(struct queue *out, const char *word, struct queue *payload, const char *why);

/* Appends `text` as one word, with each space, '%' and unprintable byte written as %XX. */
void reply_word(struct queue *out, const char *text);

#endif
