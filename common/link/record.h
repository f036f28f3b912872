/* Recordings of a link's wire, written and read. docs/protocol-transport.md has the format. */
#ifndef COMMON_LINK_RECORD_H
#define COMMON_LINK_RECORD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "common/efcl/efcl.h"

#define RECORD_DATA_MAX 131072

enum record_type {
	RECORD_BEGIN = 'B',      /* a daemon began to record; the data is for record_read() */
	RECORD_CONNECT = 'C',    /* a new wire; the data says where it leads */
	RECORD_DISCONNECT = 'D', /* the data says why */
	RECORD_SENT = 'S',       /* the EFCL's bytes, by the end that recorded them */
	RECORD_RECEIVED = 'R',
};

struct record;

/* Makes the file or appends to it. Returns NULL after logging why. */
struct record *record_open(const char *path, enum efcl_profile profile, bool host);
/* These three take NULL for no recording. A write that fails is logged, and is the last. */
void record_close(struct record *record);
void record_write(struct record *record, enum record_type type, const void *data, size_t len);
/* Whether it is still writing, and to the file that now has this path. */
bool record_is_at(const struct record *record, const char *path);

/* Large. Set `file` and leave the rest zero; each record_read() fills in the rest. */
struct record_reader {
	FILE *file;
	uint64_t offset;           /* just past the last whole record */
	enum efcl_profile profile; /* these two are from the last BEGIN */
	bool host;
	enum record_type type; /* a newer writer may add types, which are to be skipped */
	int64_t time;          /* microseconds since 1970 */
	size_t len;
	uint8_t data[RECORD_DATA_MAX + 1]; /* with a NUL after it */
	const char *why;
};

/* Returns false at the end, where `why` is NULL, or at a fault, which `why` names. */
bool record_read(struct record_reader *reader);

#endif
