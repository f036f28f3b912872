/*
 * The log of a line or a console. Each row begins with the time in UTC, then "| " and a row of text
 * or "* " and an event. Unprintable bytes are escaped as in C, so the file is
 * safe to cat and text can't be mistaken for an event.
 */
#ifndef COMMON_LOGFILE_H
#define COMMON_LOGFILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct logfile;

/*
 * Takes ownership of `path`. `line` is the line's name, for error messages. The file is opened
 * at the first write. After a failure to open or write it, nothing is logged until it is reopened.
 */
struct logfile *logfile_create(char *path, const char *line);
void logfile_destroy(struct logfile *log);
/* Takes ownership of `path`, and continues in the file that now has that name. */
void logfile_reopen(struct logfile *log, char *path);

void logfile_text(struct logfile *log, const uint8_t *data, size_t len);
void logfile_event(struct logfile *log, const char *what);

#endif
