/* The forms of the socket's replies. Each is appended to `out`. */
#ifndef CHIOD_SOCKET_REPLY_H
#define CHIOD_SOCKET_REPLY_H

#include "common/queue.h"

void reply_ok(struct queue *out);
/* Whatever isn't printable in the sentence becomes '?'. */
void reply_error(struct queue *out, const char *code, const char *fmt, ...)
	__attribute__((format(printf, 3, 4)));
/* "WORD COUNT", `why` if it isn't NULL, and the payload, which is emptied. */
void reply_payload(struct queue *out, const char *word, struct queue *payload, const char *why);

/* Appends text that must stay one word. */
void reply_word(struct queue *out, const char *text);

#endif
