/*
 * A line's journal copies the text that appears on the line to its log file and to its
 * watchers, the socket clients that are spectators. journal_filter.h chooses that text.
 */
#ifndef CHIOD_LINE_JOURNAL_H
#define CHIOD_LINE_JOURNAL_H

#include <bsd/sys/queue.h>

#include "common/logfile.h"
#include "common/queue.h"

#define JOURNAL_RECENT 4096 /* the last bytes of text are kept to replay to a new watcher */

struct watcher {
	LIST_ENTRY(watcher) entry;
	/* This callback must not call journal_unwatch(). */
	void (*show)(void *arg, const uint8_t *data, size_t len);
	void *arg;
};

struct journal {
	const char *name;
	void (*watched)(void *arg); /* called when a watcher has been added */
	void *arg;
	struct logfile *log; /* NULL if the line is not logged */
	LIST_HEAD(, watcher) watchers;
	size_t watcher_count;
	uint8_t *recent; /* a ring buffer of JOURNAL_RECENT bytes, allocated on first use */
	uint64_t total;  /* bytes of text so far */
};

void journal_init(struct journal *journal, const char *name, void (*watched)(void *arg), void *arg);
void journal_finish(struct journal *journal);

/*
 * Starts logging to `path`, or stops if it is NULL. Takes ownership of `path`. If the file has
 * been renamed, as by logrotate, a new one is created.
 */
void journal_set_log(struct journal *journal, char *path);

void journal_text(struct journal *journal, const uint8_t *data, size_t len);
/* Records an event, such as "hang-up", in the log. Watchers don't see it. */
void journal_event(struct journal *journal, const char *what);

/* Appends to `out` what is among the last `max` bytes of text, but for the last `skip`. */
void journal_recent(const struct journal *journal, size_t max, size_t skip, struct queue *out);

/* Adds a watcher, and first shows it up to `replay` bytes of recent text. */
void journal_watch(struct journal *journal, struct watcher *watcher, size_t replay);
void journal_unwatch(struct journal *journal, struct watcher *watcher);
size_t journal_watchers(const struct journal *journal);
/* Whether the line has a log or a watcher. */
bool journal_followed(const struct journal *journal);

#endif
