/*
 * Limits the lines and the memory that one concentrator can take up in chiod. A line can
 * outlast its port and its session, so the number of channels and their credit don't bound these.
 */
#ifndef CHIOD_LINE_QUOTA_H
#define CHIOD_LINE_QUOTA_H

#include <stdbool.h>
#include <stddef.h>

/* Lines for one concentrator. It is twice CHANNEL_COUNT, so every port can be renamed at once. */
#define QUOTA_LINES_MAX 8192
/*
 * Bytes of input that one concentrator's lines may hold beyond their programs' limits, in total.
 * It is about what a DCC can buffer for a hundred ports.
 */
#define QUOTA_EXCESS_MAX (32u << 20)

struct quota;

/* Counts a new line against the concentrator in its name, and returns that one's quota. */
struct quota *quota_join(const char *line_name);
void quota_leave(struct quota *quota);
/* Whether the concentrator in `line_name` already has QUOTA_LINES_MAX lines. */
bool quota_lines_full(const char *line_name);

/* Records that a line's input beyond its program's limit went from `before` to `after` bytes. */
void quota_count_excess(struct quota *quota, size_t before, size_t after);
/* Whether the total of that excess has reached QUOTA_EXCESS_MAX. */
bool quota_input_full(const struct quota *quota);

#endif
