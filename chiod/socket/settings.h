/*
 * Answers the `set` and `get` requests. The line's program must be a socket_program. Each
 * function appends its reply to `out`.
 */
#ifndef CHIOD_SOCKET_SETTINGS_H
#define CHIOD_SOCKET_SETTINGS_H

#include "chiod/line/line.h"

/* `words` are KEY=VALUE, and end with NULL. If any of them is wrong, nothing changes. */
void settings_set(struct line *line, char **words, struct queue *out);
void settings_get(struct line *line, struct queue *out);

#endif
