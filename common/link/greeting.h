/* The line that a DCC sends on a new TCP connection, and the host's answer. */
#ifndef COMMON_LINK_GREETING_H
#define COMMON_LINK_GREETING_H

#include <stdbool.h>
#include <stdint.h>

#include "common/efcl/efcl.h"
#include "common/link/wire.h"
#include "common/name.h"

#define GREETING_LINE_MAX 256       /* bytes, with the newline */
#define GREETING_TIMEOUT (10 * SEC) /* for TLS and both lines: several losses on a slow path */

struct greeting {
	enum efcl_profile profile;
	char name[NAME_SIZE];
	uint64_t run; /* random, and the same on every wire of one link */
};

/* A line on its way in. All zero to begin with. */
struct greeting_line {
	char text[GREETING_LINE_MAX];
	size_t len;
};

enum greeting_progress {
	GREETING_PARTIAL,
	GREETING_COMPLETE, /* `text` is the line, without its end */
	GREETING_FOREIGN,  /* the peer doesn't speak this protocol */
};

/* Reads no further than the end of the line. */
enum greeting_progress greeting_read(struct wire *wire, struct greeting_line *line);

void greeting_send(struct wire *wire, const struct greeting *greeting);
/* Answers yes if `refusal` is NULL. */
void greeting_answer(struct wire *wire, const char *refusal);

/* These take the text of a complete line. They return NULL, or a phrase that says what is wrong. */
const char *greeting_parse(const char *text, struct greeting *greeting);
const char *greeting_parse_answer(const char *text);

#endif
