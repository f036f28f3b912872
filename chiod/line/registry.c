#include "chiod/line/registry.h"

#include <string.h>

#include <bsd/string.h>

#include "common/log.h"
#include "common/loop.h"

/* A sweep waits this long, so that one walk of the tree serves many clients that leave at once. */
#define SWEEP_DELAY (100 * MSEC)

static int compare(const struct line *a, const struct line *b)
{
	return strcmp(a->name, b->name);
}

RB_HEAD(tree, line);
RB_GENERATE_INTERNAL(tree, line, node, compare, __attribute__((unused)) static)

static struct tree tree;
static size_t count;
static const struct chiod_config *current;
static program_choose_fn *chooser;
static bool (*port_check)(const char *name);
static struct event *sweep_timer;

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
	line = line_create(name, current, chooser);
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

static bool in_use(const struct line *line)
{
	return line->channel != NULL || journal_watchers(&line->journal) > 0 ||
	       line->program->ops->state(line->program).keeps_line;
}

/*
 * Whether the line has output for a port that may yet come. Output is kept only where a client can
 * open the line and flush it. Marks alone don't count, because a flush leaves them in the queue.
 */
static bool awaits_port(const struct line *line)
{
	if (line->output.len == 0 || line->config->pty != NULL || line->config->command != NULL)
		return false;
	return port_check == NULL || !port_check(line->name);
}

void registry_set_port_check(bool (*lacks_port)(const char *name))
{
	port_check = lacks_port;
}

static void on_sweep(evutil_socket_t fd, short what, void *arg)
{
	struct line *line, *next;

	RB_FOREACH_SAFE(line, tree, &tree, next) {
		if (in_use(line) || awaits_port(line))
			continue;
		if (line->output.len > 0)
			log_warn("line %s: %zu bytes of output are discarded: it has no port",
				 line->name, line->output.len);
		discard(line);
	}
}

void registry_sweep(void)
{
	if (sweep_timer != NULL && !evtimer_pending(sweep_timer, NULL))
		loop_at(sweep_timer, loop_now() + SWEEP_DELAY);
}

void registry_configure(const struct chiod_config *config, program_choose_fn *choose_program)
{
	struct line *line;

	current = config;
	chooser = choose_program;
	if (sweep_timer == NULL)
		sweep_timer = loop_timer(on_sweep, NULL);
	RB_FOREACH(line, tree, &tree)
		line_reconfigure(line, config);
	/* If `match` has no wildcard, create the host PTY now, before its concentrator connects. */
	for (size_t i = 0; i < config->line_count; i++)
		if (config->lines[i].pty != NULL && name_valid_line(config->lines[i].match))
			registry_get(config->lines[i].match);
	registry_sweep();
}

void registry_finish(void)
{
	loop_free(&sweep_timer);
	while (!RB_EMPTY(&tree))
		discard(RB_ROOT(&tree));
}
