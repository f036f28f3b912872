/* Prints tables as JSON on standard output. */
#ifndef CHIOD_CHIOCTL_JSON_H
#define CHIOD_CHIOCTL_JSON_H

#include <stdbool.h>

#include "chiod/libchio/chio.h"

/* Whether `text` is a decimal number that is valid in JSON. */
bool json_is_number(const char *text);
/* Prints an array of objects on one line, in ASCII, with no line end. */
void json_print_table(const struct chio_table *table);

#endif
