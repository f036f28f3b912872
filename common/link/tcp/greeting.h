/* The line that a DCC sends on a new TCP connection, and the host's answer. */
#ifndef COMMON_LINK_TCP_GREETING_H
#define COMMON_LINK_TCP_GREETING_H

#include <stdbool.h>
#include <stdint.h>

#include "common/efcl/efcl.h"
#include "common/link/wire.h"
#include "common/name.h"

#define GREETING_LINE_MAX 256 /* bytes, with the newline */
/* Covers the TLS handshake, the greeting and the answer, with several losses on a slow path. */
#define GREETING_TIMEOUT (10 * SEC)

struct greeting {
	enum efcl_profile profile;
	char name[NAME_SIZE];
	uint64_t run; /* random; tells a reconnecting dccd from another of the same name */
};

/* A partly received line. Zero it before the first greeting_read(). */
struct greeting_line {
	char text[GREETING_LINE_MAX];
	size_t len;
};

enum greeting_progress {
	GREETING_PARTIAL,
	GREETING_COMPLETE, /* `text` holds the line, without its newline */
	GREETING_FOREIGN,  /* the peer doesn't speak this protocol */
};

/* Reads what has arrived of the line, and nothing beyond its newline. */
enum greeting_progress greeting_read(struct wire *wire, struct greeting_line *line);

void greeting_send(struct wire *wire, const struct greeting *greeting);
/* Sends "yes" if `refusal` is NULL, and otherwise "no" with `refusal` as the reason. */
void greeting_answer(struct wire *wire, const char *refusal);

/* These parse a complete line. They return NULL, or an error message or the host's refusal. */
const char *greeting_parse(const char *text, struct greeting *greeting);
const char *greeting_parse_answer(const char *text);

#endif
