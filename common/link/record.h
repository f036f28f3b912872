/* Writes and reads recordings of a link's traffic. docs/protocol-transport.md has the format. */
#ifndef COMMON_LINK_RECORD_H
#define COMMON_LINK_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "common/efcl/efcl.h"

#define RECORD_DATA_MAX 131072

enum record_type {
	RECORD_BEGIN = 'B',      /* recording began; record_read() decodes the data */
	RECORD_CONNECT = 'C',    /* a new wire; the data is its address or path */
	RECORD_DISCONNECT = 'D', /* the wire was dropped; the data is the reason */
	RECORD_SENT = 'S',       /* bytes that the recording end's EFCL sent */
	RECORD_RECEIVED = 'R',
};

struct record;

/* Makes the file or appends to it. Returns NULL after logging why. */
struct record *record_open(const char *path, enum efcl_profile profile, bool host);
/* These three accept a NULL `record`. A failed write is logged, and stops the recording. */
void record_close(struct record *record);
void record_write(struct record *record, enum record_type type, const void *data, size_t len);
/* Whether the recording is still running, and `path` still names its file. */
bool record_is_at(const struct record *record, const char *path);

/* This is too large for the stack. Zero it and set `file`; record_read() sets the other fields. */
struct record_reader {
	FILE *file;
	uint64_t offset;           /* just past the last whole record */
	enum efcl_profile profile; /* these two are from the last BEGIN */
	bool host;
	enum record_type type; /* skip unknown types, which a newer version may write */
	int64_t time;          /* microseconds since 1970 */
	size_t len;
	uint8_t data[RECORD_DATA_MAX + 1]; /* with a NUL after it */
	const char *why;
};

/* Reads the next record. Returns false at the end of the file, or on an error, which sets `why`. */
bool record_read(struct record_reader *reader);

#endif
