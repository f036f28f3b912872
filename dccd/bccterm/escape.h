/* Picks the escape key's commands out of what the user types. */
#ifndef DCCD_BCCTERM_ESCAPE_H
#define DCCD_BCCTERM_ESCAPE_H

#include "common/buffer.h"

#define ESCAPE_NAME_SIZE sizeof("Ctrl-X")

enum escape_command {
	ESCAPE_NONE,
	ESCAPE_HELP,
	ESCAPE_STATUS,
	ESCAPE_BREAK,
	ESCAPE_SUSPEND,
	ESCAPE_STOP_HOST,
	ESCAPE_QUIT,
};

struct escape {
	int key;    /* -1 for none */
	bool typed; /* the last key was the escape key */
};

/* Takes one key. Whatever is meant for the far end is appended to `keys`. */
enum escape_command escape_key(struct escape *escape, uint8_t key, struct buffer *keys);

void escape_name(const struct escape *escape, char name[ESCAPE_NAME_SIZE]);
/* Returns the list of commands, as lines that end with CR LF. The caller frees it. */
char *escape_help(const struct escape *escape);

#endif
