#include "common/conf/report.h"

#include <limits.h>
#include <stdarg.h>
#include <stdio.h>

#include "common/log.h"

#define REPORT_MAX (3 * PATH_MAX) /* room for the file's path, a second path and the message */

bool report_fault(const char *file, unsigned line, const char *fmt, ...)
{
	char text[REPORT_MAX], safe[4 * REPORT_MAX];
	int len = snprintf(text, sizeof(text), "%.*s:%u: ", PATH_MAX, file, line);
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(text + len, sizeof(text) - len, fmt, ap);
	va_end(ap);
	log_escape(safe, text);
	fprintf(stderr, "%s\n", safe);
	return false;
}
