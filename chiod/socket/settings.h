/* The socket's `set` and `get`, for a line that has a reader. Each appends its reply to `out`. */
#ifndef CHIOD_SOCKET_SETTINGS_H
#define CHIOD_SOCKET_SETTINGS_H

#include "chiod/line/line.h"

/* The words end with NULL. If one is wrong, nothing changes. */
void settings_set(struct line *line, char **words, struct queue *out);
void settings_get(struct line *line, struct queue *out);

#endif
