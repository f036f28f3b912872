/* Reads a configuration file's text, in whatever encoding and line endings an editor used. */
#ifndef COMMON_CONF_TEXT_H
#define COMMON_CONF_TEXT_H

#include <stddef.h>
#include <stdint.h>

#define TEXT_SIZE_MAX (4 << 20) /* bytes; enough for 4,000 full port entries in UTF-16 */

/*
 * Reads a regular file into a string that the caller frees: UTF-16 and UTF-32
 * become UTF-8, and every line ends in LF alone. Other bytes stay as they are.
 * Returns NULL after reporting why.
 */
char *text_read(const char *path);

/* The length of the UTF-8 character at `s`, with its code in *code, or 0 if it is malformed. */
size_t text_char(const char *s, uint32_t *code);

#endif
