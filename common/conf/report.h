/* Reports errors in a configuration file. */
#ifndef COMMON_CONF_REPORT_H
#define COMMON_CONF_REPORT_H

#include <stdbool.h>

/*
 * Prints "file:line: cause" on standard error, with whatever isn't printable
 * escaped, and returns false. Line 0 stands for the file as a whole.
 */
bool report_fault(const char *file, unsigned line, const char *fmt, ...)
	__attribute__((format(printf, 3, 4)));

#endif
