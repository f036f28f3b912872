/* One reply or event, and its parser. */
#ifndef CHIOD_LIBCHIO_MSG_H
#define CHIOD_LIBCHIO_MSG_H

#include "chiod/libchio/chio.h"

/* Bytes in a message's first line; chiod's longest quotes a request of 1024 as %XX. */
#define MSG_HEAD_MAX 8192
/* Bytes in a payload: a listing of a quarter of a million lines. */
#define MSG_PAYLOAD_MAX (64UL << 20)

struct chio_msg {
	enum chio_kind kind;
	enum chio_why why;
	int error;
	const char *text; /* in head */
	const char *data; /* in the bytes that were parsed */
	size_t len;
	char head[MSG_HEAD_MAX + 1];
};

/* Returns the length of the first message in bytes, 0 if it is incomplete, or CHIO_EPROTO. */
int chio_msg_parse(struct chio_msg *msg, const char *bytes, size_t len);
void chio_msg_make_event(struct chio_msg *msg, enum chio_kind kind, const char *text,
			 const char *data, size_t len);

#endif
