#include "common/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <time.h>
#include <unistd.h>

#define LIBBSD_OPENBSD_VIS /* <bsd/vis.h> warns until it is told which strnvis() is meant */
#include <bsd/vis.h>

#define MESSAGE_MAX 1024
#define SITES_MAX 64 /* format strings whose rates are tracked at one time */
#define BURST 20     /* Each format string may be logged BURST times in PERIOD seconds. */
#define PERIOD 10

/* The rate limit's state for one format string. */
struct site {
	const char *fmt;
	time_t since;
	unsigned count, dropped;
};

static bool verbose, journal;
static void (*current_sink)(int priority, const char *text);

void log_set_sink(void (*sink)(int priority, const char *text))
{
	current_sink = sink;
}

void log_set_verbose(bool on)
{
	verbose = on;
}

/* JOURNAL_STREAM is inherited even if standard error is redirected, so check that it matches. */
void log_detect_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	char ours[64];
	struct stat st;

	if (stream == NULL || fstat(STDERR_FILENO, &st) < 0)
		return;
	snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)st.st_dev, (uintmax_t)st.st_ino);
	journal = strcmp(stream, ours) == 0;
}

static struct site *site_find(const char *fmt)
{
	static struct site sites[SITES_MAX];
	struct site *oldest = sites;

	for (struct site *s = sites; s < sites + SITES_MAX; s++) {
		if (s->fmt == fmt)
			return s;
		if (s->since < oldest->since)
			oldest = s;
	}
	*oldest = (struct site){.fmt = fmt};
	return oldest;
}

/*
 * Text that is invalid in the locale is escaped byte by byte. Otherwise strvis() would write the
 * characters before the bad byte as raw bytes, so that U+010A became ^A and a newline.
 */
void log_escape(char *safe, const char *text)
{
	int bytewise = mbstowcs(NULL, text, 0) == (size_t)-1 ? VIS_NOLOCALE : 0;

	strvis(safe, text, VIS_CSTYLE | VIS_OCTAL | VIS_NL | VIS_TAB | bytewise);
}

__attribute__((format(printf, 2, 0))) static void emit(int priority, const char *fmt, va_list ap,
						       const char *suffix)
{
	char text[MESSAGE_MAX], safe[4 * MESSAGE_MAX];

	vsnprintf(text, sizeof(text), fmt, ap);
	if (current_sink != NULL) {
		snprintf(safe, sizeof(safe), "%s%s", text, suffix);
		current_sink(priority, safe);
		return;
	}
	log_escape(safe, text);
	if (journal)
		fprintf(stderr, "<%d>%s%s\n", priority, safe, suffix);
	else
		fprintf(stderr, "%s: %s%s\n", program_invocation_short_name, safe, suffix);
}

__attribute__((format(printf, 2, 0))) static void emit_limited(int priority, const char *fmt,
							       va_list ap, int error)
{
	struct site *site = site_find(fmt);
	char suffix[192] = "";
	struct timespec now;
	int len = 0;

	clock_gettime(CLOCK_MONOTONIC, &now);
	if (site->count == 0 || now.tv_sec - site->since >= PERIOD) {
		site->since = now.tv_sec;
		site->count = 0;
	}
	if (site->count == BURST) {
		site->dropped++;
		return;
	}
	site->count++;
	if (error != 0)
		len = snprintf(suffix, sizeof(suffix), ": %.100s", strerror(error));
	if (site->dropped > 0)
		snprintf(suffix + len, sizeof(suffix) - len, " (%u like it not shown)",
			 site->dropped);
	site->dropped = 0;
	emit(priority, fmt, ap, suffix);
}

void log_debug(const char *fmt, ...)
{
	va_list ap;

	if (!verbose)
		return;
	va_start(ap, fmt);
	emit(LOG_DEBUG, fmt, ap, "");
	va_end(ap);
}

void log_info(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	emit(LOG_INFO, fmt, ap, "");
	va_end(ap);
}

void log_notice(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	emit_limited(LOG_NOTICE, fmt, ap, 0);
	va_end(ap);
}

void log_warn(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	emit_limited(LOG_WARNING, fmt, ap, 0);
	va_end(ap);
}

void log_errno(const char *fmt, ...)
{
	int error = errno;
	va_list ap;

	va_start(ap, fmt);
	emit_limited(LOG_WARNING, fmt, ap, error);
	va_end(ap);
	errno = error;
}

void log_fatal(const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	emit(LOG_ERR, fmt, ap, "");
	va_end(ap);
	exit(1);
}
