/* Checks the names of concentrators and ports, which must be safe in paths, globs and logs. */
#ifndef COMMON_NAME_H
#define COMMON_NAME_H

#include <stdbool.h>

#define NAME_LEN_MAX 32
#define NAME_SIZE (NAME_LEN_MAX + 1)

/* The rule in words, for messages. */
#define NAME_RULE "1 to 32 letters, digits, '_', '-' or '.', and not starting with '-' or '.'"

bool name_valid(const char *name);
/* Whether `name` is a valid "concentrator/port". */
bool name_valid_line(const char *name);

#endif
