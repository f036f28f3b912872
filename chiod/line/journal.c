#include "chiod/line/journal.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

void journal_init(struct journal *j, const char *name, void (*watched)(void *arg), void *arg)
{
	*j = (struct journal){.name = name, .watched = watched, .arg = arg};
	LIST_INIT(&j->watchers);
}

void journal_finish(struct journal *j)
{
	journal_set_log(j, NULL);
	free(j->recent);
}

void journal_set_log(struct journal *j, char *path)
{
	if (path != NULL && j->log != NULL) {
		logfile_reopen(j->log, path);
		return;
	}
	logfile_destroy(j->log);
	j->log = path != NULL ? logfile_create(path, j->name) : NULL;
}

static void remember(struct journal *j, const uint8_t *data, size_t len)
{
	size_t kept = MIN(len, JOURNAL_RECENT);
	size_t start = (j->total + len - kept) % JOURNAL_RECENT;
	size_t first = MIN(kept, JOURNAL_RECENT - start);

	if (j->recent == NULL)
		j->recent = xmalloc(JOURNAL_RECENT);
	memcpy(j->recent + start, data + len - kept, first);
	memcpy(j->recent, data + len - kept + first, kept - first);
	j->total += len;
}

void journal_text(struct journal *j, const uint8_t *data, size_t len)
{
	struct watcher *watcher;

	remember(j, data, len);
	if (j->log != NULL)
		logfile_text(j->log, data, len);
	LIST_FOREACH(watcher, &j->watchers, entry)
		watcher->show(watcher->arg, data, len);
}

void journal_event(struct journal *j, const char *what)
{
	if (j->log != NULL)
		logfile_event(j->log, what);
}

void journal_recent(const struct journal *j, size_t max, size_t skip, struct queue *out)
{
	for (size_t back = MIN(MIN(max, JOURNAL_RECENT), j->total); back > skip; back--)
		queue_put(out, &j->recent[(j->total - back) % JOURNAL_RECENT], 1);
}

void journal_watch(struct journal *j, struct watcher *watcher, size_t replay)
{
	uint8_t text[JOURNAL_RECENT];
	struct queue recent = {0};
	size_t len;

	LIST_INSERT_HEAD(&j->watchers, watcher, entry);
	j->watcher_count++;
	journal_recent(j, replay, 0, &recent);
	len = recent.len;
	queue_take(&recent, text, len);
	if (len > 0)
		watcher->show(watcher->arg, text, len);
	j->watched(j->arg);
}

void journal_unwatch(struct journal *j, struct watcher *watcher)
{
	LIST_REMOVE(watcher, entry);
	j->watcher_count--;
}

size_t journal_watchers(const struct journal *j)
{
	return j->watcher_count;
}

bool journal_followed(const struct journal *j)
{
	return j->log != NULL || j->watcher_count > 0;
}
