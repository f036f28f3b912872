/* A reply or an event from chiod, and the parser for them. */
#ifndef CHIOD_LIBCHIO_MSG_H
#define CHIOD_LIBCHIO_MSG_H

#include "chiod/libchio/chio.h"

/* The longest first line of a message. An error can quote a 1024-byte request, escaped as %XX. */
#define MSG_HEAD_MAX 8192
/* The largest payload, in bytes. It is enough to list a quarter of a million lines. */
#define MSG_PAYLOAD_MAX (64UL << 20)

struct chio_msg {
	enum chio_kind kind;
	enum chio_why why;
	int error;
	const char *text; /* points into `head` */
	const char *data; /* points into the bytes that were given to chio_msg_parse() */
	size_t len;
	char head[MSG_HEAD_MAX + 1];
};

/*
 * Parses the first message in `bytes`. Returns its length, 0 if it is incomplete, or CHIO_EPROTO.
 */
int chio_msg_parse(struct chio_msg *msg, const char *bytes, size_t len);
void chio_msg_make_event(struct chio_msg *msg, enum chio_kind kind, const char *text,
			 const char *data, size_t len);

#endif
