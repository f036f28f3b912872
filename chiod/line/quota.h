/*
 * What one concentrator's lines take of chiod between them. Lines can outlast their ports and
 * sessions, so the number of channels and the credit don't bound this by themselves.
 */
#ifndef CHIOD_LINE_QUOTA_H
#define CHIOD_LINE_QUOTA_H

#include <stdbool.h>
#include <stddef.h>

#define QUOTA_LINES_MAX 8192         /* so that every port can be renamed at once */
#define QUOTA_EXCESS_MAX (32u << 20) /* bytes: all that a DCC can hold for a hundred ports */

struct quota;

/* Counts a line, by its name, in its concentrator's share. */
struct quota *quota_join(const char *line_name);
void quota_leave(struct quota *quota);
/* Whether the concentrator of that line's name has QUOTA_LINES_MAX. */
bool quota_crowded(const char *line_name);

/* A line held `before` bytes of input beyond its program's limit, and now holds `after`. */
void quota_count_excess(struct quota *quota, size_t before, size_t after);
/* Whether they come to QUOTA_EXCESS_MAX. */
bool quota_overdrawn(const struct quota *quota);

#endif
