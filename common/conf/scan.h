/*
 * Checks and normalises a file's text before libconfig parses it. On its own, libconfig 1.5
 * ignores everything after an unclosed comment or string, wraps large integers, and exits at an
 * @include of a directory. For any other mistake it says only "syntax error", and may leak memory.
 * So it is given only text that it is known to parse correctly.
 */
#ifndef COMMON_CONF_SCAN_H
#define COMMON_CONF_SCAN_H

#define SCAN_DEPTH_MAX 8       /* nesting of brackets; the daemons' files need 3 */
#define SCAN_SETTINGS_MAX 256  /* in one group; libconfig searches them linearly */
#define SCAN_VALUES_MAX 200000 /* in a file, to bound memory; 4,000 ports need 50,000 */

/*
 * Returns a normalised copy of `text` for the caller to free, or NULL after reporting an error.
 * Names and values keep their line numbers. Comments and trailing commas are removed, and arrays
 * become lists. Each number becomes an array of one string, such as ["0660"], so that the readers
 * see it as it was typed.
 */
char *scan_text(const char *file, const char *text);

#endif
