/*
 * A line's log. Each row begins with the time in UTC, then "| " and a row of text
 * or "* " and an event. Whatever wouldn't print is escaped as in C, so the file is
 * safe to cat and no text can pass for an event.
 */
#ifndef CHIOD_LINE_LOGFILE_H
#define CHIOD_LINE_LOGFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct logfile;

/* Takes the allocated path. The file is opened at the first write; a failure stops the log. */
struct logfile *logfile_create(char *path, const char *line);
void logfile_destroy(struct logfile *log);
/* Takes the allocated path, and goes on in whatever file now has it. A stopped log starts again. */
void logfile_reopen(struct logfile *log, char *path);

void logfile_text(struct logfile *log, const uint8_t *data, size_t len);
void logfile_event(struct logfile *log, const char *what);

#endif
