/*
 * Finds where each request begins and ends in the bytes that a client sends. A request is
 * a line of words. For some verbs a counted payload and another line end follow it.
 *
 * A malformed request gets an error reply and is skipped, so the connection stays usable.
 */
#ifndef CHIOD_SOCKET_FRAMING_H
#define CHIOD_SOCKET_FRAMING_H

#include "common/queue.h"

#define REQUEST_MAX 1024       /* bytes in a request's line, without the line end */
#define REQUEST_WORDS_MAX 64   /* further words in a line are ignored */
#define PAYLOAD_MAX (1u << 20) /* bytes */

/* What must be discarded before a connection's next request. It starts zeroed. */
struct framing {
	size_t skip;    /* discard this many bytes, */
	bool skip_line; /* and then, if this is set, everything through the next line end */
};

struct request_line {
	char text[REQUEST_MAX + 2];
	size_t size; /* the bytes that it takes up in the input, with the line end */
	char *words[REQUEST_WORDS_MAX + 1]; /* they point into `text`, and end with NULL */
	int count;
};

enum frame_status {
	FRAME_WHOLE,   /* it has all arrived, and is still at the front of `in` */
	FRAME_PARTIAL, /* more must arrive first */
	FRAME_REFUSED, /* it is malformed; an error is in `out`, and the request is skipped */
};

/* Splits the next line of `in` into words, after discarding whatever is to be skipped. */
enum frame_status framing_line(struct framing *framing, struct queue *in, struct queue *out,
			       struct request_line *line);
/* Checks the payload that follows `line`. Its length is the second word, and is put in `*len`. */
enum frame_status framing_payload(struct framing *framing, struct queue *in, struct queue *out,
				  const struct request_line *line, unsigned *len);
/* Arranges to skip the `unread` bytes that are left of a payload, and the line end after them. */
void framing_skip_payload(struct framing *framing, size_t unread);

#endif
