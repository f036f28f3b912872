/* What has appeared on a line, for its log and its spectators. */
#ifndef CHIOD_LINE_JOURNAL_H
#define CHIOD_LINE_JOURNAL_H

#include <bsd/sys/queue.h>

#include "chiod/line/logfile.h"

#define JOURNAL_RECENT 4096 /* bytes kept for a spectator who comes late */

struct watcher {
	LIST_ENTRY(watcher) entry;
	/* It must not leave the journal from in here. */
	void (*show)(void *arg, const uint8_t *data, size_t len);
	void *arg;
};

struct journal {
	const char *name;
	void (*watched)(void *arg); /* a spectator has come */
	void *arg;
	struct logfile *log; /* or NULL */
	LIST_HEAD(, watcher) watchers;
	size_t watcher_count;
	uint8_t *recent; /* a ring, made at the first text */
	uint64_t total;
};

void journal_init(struct journal *journal, const char *name, void (*watched)(void *arg), void *arg);
void journal_finish(struct journal *journal);

/* Takes the path, which is allocated or NULL. A file that has been moved is made anew. */
void journal_set_log(struct journal *journal, char *path);

void journal_text(struct journal *journal, const uint8_t *data, size_t len);
/* For the log alone. */
void journal_event(struct journal *journal, const char *what);

/* The watcher is first shown up to `replay` recent bytes. */
void journal_watch(struct journal *journal, struct watcher *watcher, size_t replay);
void journal_unwatch(struct journal *journal, struct watcher *watcher);
size_t journal_watchers(const struct journal *journal);
/* Whether anything takes the text as it comes. */
bool journal_followed(const struct journal *journal);

#endif
