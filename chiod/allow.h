/* An entry of chiod.conf's `allow`: what a concentrator may ask the host to do. */
#ifndef CHIOD_ALLOW_H
#define CHIOD_ALLOW_H

#include <stdbool.h>

/* A zeroed struct allows nothing. */
struct allow {
	char *concentrator; /* a glob for its name */
	bool run;
	char *user; /* who runs the commands, or NULL for chiod's own user */
	/* NULL, or lists of "HOST:PORT" that end with NULL. Either part may be "*". */
	char **connect, **listen;
	bool stop; /* it may tell chiod to exit; only `chiod --stdio` sets this */
};

/* Returns NULL if `pattern` is fit for one of those lists, or else what is wrong with it. */
const char *allow_check_pattern(const char *pattern);
/* Whether one of the lists allows `address`. Names are compared as text, and never resolved. */
bool allow_address(char *const *patterns, const char *address);
/* Whether `now` still allows everything that `before` did. */
bool allow_covers(const struct allow *now, const struct allow *before);
bool allow_is_empty(const struct allow *allow);

#endif
