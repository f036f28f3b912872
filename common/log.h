/*
 * Logging to standard error, one line for each message. Unprintable characters are escaped, so it
 * is safe to log text from a peer. Notices and warnings are rate-limited for each format string,
 * and the next one that is logged says how many were suppressed.
 */
#ifndef COMMON_LOG_H
#define COMMON_LOG_H

#include <stdbool.h>

#define LOG_FORMAT __attribute__((format(printf, 1, 2)))

void log_set_verbose(bool verbose);
/*
 * If standard error is systemd's journal, starts lines with a priority in place of the program
 * name.
 */
void log_detect_journal(void);
/* Passes messages to `sink` instead, unescaped, with their syslog priorities. */
void log_set_sink(void (*sink)(int priority, const char *text));

void log_debug(const char *fmt, ...) LOG_FORMAT; /* only when verbose */
/* Not rate-limited, so never for what a peer can cause. */
void log_info(const char *fmt, ...) LOG_FORMAT;
void log_notice(const char *fmt, ...) LOG_FORMAT; /* a normal event that a peer can cause */
void log_warn(const char *fmt, ...) LOG_FORMAT;
void log_errno(const char *fmt, ...) LOG_FORMAT; /* a warning that ends with errno's text */
_Noreturn void log_fatal(const char *fmt, ...) LOG_FORMAT;

/* Escapes `text` as log messages are escaped. `safe` must be four times the size of `text`. */
void log_escape(char *safe, const char *text);

#endif
