#include "chiod/line/registry.h"

#include <string.h>

#include <bsd/string.h>

#include "common/loop.h"

#define TIDY_TIME (100 * MSEC) /* so that a thousand clients leaving cost one walk */

static int compare(const struct line *a, const struct line *b)
{
	return strcmp(a->name, b->name);
}

RB_HEAD(tree, line);
RB_GENERATE_INTERNAL(tree, line, node, compare, __attribute__((unused)) static)

static struct tree tree;
static size_t count;
static const struct chiod_config *current;
static struct event *tidy_timer;

const struct line_config *registry_config(const char *name)
{
	return chiod_config_line(current, name);
}

const struct termtypes *registry_types(void)
{
	return current->types;
}

const struct options *registry_options(const struct line *line)
{
	return line->config->options != NULL ? line->config->options : &current->options;
}

struct line *registry_find(const char *name)
{
	struct line key;

	strlcpy(key.name, name, sizeof(key.name));
	return RB_FIND(tree, &tree, &key);
}

struct line *registry_get(const char *name)
{
	struct line *line = registry_find(name);

	if (line != NULL || count == REGISTRY_MAX)
		return line;
	line = line_create(name, registry_config(name));
	RB_INSERT(tree, &tree, line);
	count++;
	return line;
}

struct line *registry_next(struct line *line)
{
	return line == NULL ? RB_MIN(tree, &tree) : RB_NEXT(tree, &tree, line);
}

static void discard(struct line *line)
{
	RB_REMOVE(tree, &tree, line);
	count--;
	line_destroy(line);
}

/* A host PTY stays for whoever has it open, however long its concentrator is away. */
static bool wanted(const struct line *line)
{
	return line->channel != NULL || line->config->pty != NULL || !queue_empty(&line->output) ||
	       journal_watchers(&line->journal) > 0 ||
	       strcmp(line->program->ops->state(line->program).owner, "socket") == 0;
}

static void on_tidy(evutil_socket_t fd, short what, void *arg)
{
	struct line *line, *next;

	RB_FOREACH_SAFE(line, tree, &tree, next)
		if (!wanted(line))
			discard(line);
}

void registry_tidy(void)
{
	if (tidy_timer != NULL && !evtimer_pending(tidy_timer, NULL))
		loop_at(tidy_timer, loop_now() + TIDY_TIME);
}

void registry_configure(const struct chiod_config *config)
{
	struct line *line;

	current = config;
	if (tidy_timer == NULL)
		tidy_timer = loop_timer(on_tidy, NULL);
	RB_FOREACH(line, tree, &tree)
		line_reconfigure(line, registry_config(line->name));
	/* A host PTY for a line that is named in full is there before its concentrator is. */
	for (size_t i = 0; i < config->line_count; i++)
		if (config->lines[i].pty != NULL && name_valid_line(config->lines[i].match))
			registry_get(config->lines[i].match);
	registry_tidy();
}

void registry_finish(void)
{
	loop_free(&tidy_timer);
	while (!RB_EMPTY(&tree))
		discard(RB_ROOT(&tree));
}
