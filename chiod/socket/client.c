#include "chiod/socket/client.h"

#include <fnmatch.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "chiod/line/registry.h"
#include "chiod/socket/reply.h"
#include "common/log.h"
#include "common/xalloc.h"

/* A client is disconnected when it leaves more than this many bytes of events unread. */
#define EVENTS_MAX (4u << 20)  /* enough for a DCC's answer that lists every port */
#define WATCHED_MAX (1u << 20) /* the limit when the event is a watched line's text */

static TAILQ_HEAD(, client) clients = TAILQ_HEAD_INITIALIZER(clients);
static TAILQ_HEAD(, client) accepting = TAILQ_HEAD_INITIALIZER(accepting);
static size_t count;

/* Returns the queue to append an event to, or NULL if the client is being disconnected. */
static struct queue *event_queue(struct client *c, size_t len, size_t limit)
{
	bool dropped = connection_dropped(c->connection);
	struct queue *out = connection_event(c->connection, len, limit);

	if (out == NULL && !dropped)
		log_warn("process %d is dropped: it has left %zu bytes unread, which is the limit",
			 c->credentials.pid, limit);
	return out;
}

void client_event(struct client *c, const char *fmt, ...)
{
	char text[4 * MUX_MESSAGE_MAX];
	struct queue *out;
	va_list ap;
	int len;

	va_start(ap, fmt);
	len = vsnprintf(text, sizeof(text), fmt, ap);
	va_end(ap);
	out = event_queue(c, len + sizeof("event "), EVENTS_MAX);
	if (out != NULL)
		queue_printf(out, "event %s\n", text);
}

static void on_event(void *arg, const char *name)
{
	client_event(arg, "%s", name);
}

static void on_unblock(void *arg)
{
	connection_unblock(((struct client *)arg)->connection);
}

static void on_evict(void *arg)
{
	struct client *c = arg;

	c->role = CLIENT_IDLE;
	c->line = NULL;
	c->program = NULL;
	connection_drop(c->connection);
}

static void on_show(void *arg, const uint8_t *data, size_t len)
{
	struct client *c = arg;
	struct queue *out = event_queue(c, len + sizeof("event data 4096\n"), WATCHED_MAX);

	if (out == NULL)
		return;
	queue_printf(out, "event data %zu\n", len);
	queue_put(out, data, len);
	queue_put(out, "\n", 1);
}

bool client_may_own(const struct client *c, const struct line_config *config)
{
	return credentials_on_roster(&c->credentials, &config->owners);
}

/* `watchers` defaults to `owners`, so that restricting a line also restricts who can see it. */
bool client_may_watch(const struct client *c, const struct line_config *config)
{
	return credentials_on_roster(&c->credentials,
				     config->watchers.given ? &config->watchers : &config->owners);
}

void client_release(struct client *c)
{
	if (c->role == CLIENT_ACCEPTING) {
		TAILQ_REMOVE(&accepting, c, accepting_entry);
		free(c->glob);
	} else if (c->role == CLIENT_OWNER) {
		socket_program_release(c->program);
		socket_program_update(c->program);
	} else if (c->role == CLIENT_WATCHER) {
		journal_unwatch(&c->line->journal, &c->watcher);
	}
	if (c->line != NULL && c->line->channel == NULL)
		registry_sweep();
	c->role = CLIENT_IDLE;
	c->line = NULL;
	c->program = NULL;
}

void client_own(struct client *c, struct line *line)
{
	c->role = CLIENT_OWNER;
	c->line = line;
	c->program = socket_program_of(line);
	socket_program_take(c->program, &c->owner);
}

static bool try_accept(struct client *c, struct line *line)
{
	if (fnmatch(c->glob, line->name, 0) != 0 || !client_may_own(c, line->config))
		return false;
	client_release(c);
	client_own(c, line);
	client_event(c, "accept %s", line->name);
	return true;
}

static void on_incoming_call(struct line *line)
{
	struct client *c;

	TAILQ_FOREACH(c, &accepting, accepting_entry)
		if (try_accept(c, line))
			return;
}

void client_accept(struct client *c, const char *glob)
{
	c->role = CLIENT_ACCEPTING;
	c->glob = xstrdup(glob);
	TAILQ_INSERT_TAIL(&accepting, c, accepting_entry);
	socket_program_on_incoming_call(on_incoming_call);
	for (struct line *line = registry_next(NULL); line != NULL; line = registry_next(line))
		if (socket_program_of(line) != NULL &&
		    socket_program_has_incoming_call(socket_program_of(line)) &&
		    try_accept(c, line))
			return;
}

void client_watch(struct client *c, struct line *line, size_t replay)
{
	c->role = CLIENT_WATCHER;
	c->line = line;
	journal_watch(&line->journal, &c->watcher, replay);
}

static void on_reap(void *arg)
{
	connection_reap(((struct client *)arg)->connection);
}

/* Every version of libchio reports an error that answers no request, and then gives up. */
static void on_dismiss(void *arg, const char *why)
{
	struct client *c = arg;
	struct queue *out = event_queue(c, strlen(why), EVENTS_MAX);

	client_release(c);
	if (out != NULL)
		reply_error(out, "taken", "%s", why);
	connection_drop(c->connection);
}

static void destroy(void *arg)
{
	struct client *c = arg;

	client_release(c);
	concentrator_cancel(&c->order);
	connection_destroy(c->connection);
	credentials_finish(&c->credentials);
	TAILQ_REMOVE(&clients, c, entry);
	count--;
	free(c);
}

static bool on_serve(void *arg, struct queue *in, struct queue *out)
{
	struct client *c = arg;

	return c->serve(c, in, out);
}

void client_create(int fd, client_serve_fn *serve)
{
	static const struct connection_user user = {on_serve, destroy};
	struct client *c;

	if (count == CLIENTS_MAX) {
		log_warn(
			"a client is turned away: there are already %d clients, which is the limit",
			CLIENTS_MAX);
		dprintf(fd, "error limit chiod takes no more than %d clients\n", CLIENTS_MAX);
		close(fd);
		return;
	}
	c = xcalloc(1, sizeof(*c));
	credentials_init(&c->credentials, fd);
	snprintf(c->name, sizeof(c->name), "process %d", c->credentials.pid);
	c->serve = serve;
	c->connection = connection_create(fd, &user, c);
	c->owner = (struct socket_program_owner){
		.event = on_event,
		.unblock = on_unblock,
		.evict = on_evict,
		.dismiss = on_dismiss,
		.reap = on_reap,
		.arg = c,
		.kind = "socket",
		.name = c->name,
		.pid = c->credentials.pid,
	};
	c->watcher = (struct watcher){.show = on_show, .arg = c};
	TAILQ_INSERT_TAIL(&clients, c, entry);
	count++;
}

void client_destroy_all(void)
{
	struct client *c, *next;

	TAILQ_FOREACH_SAFE(c, &clients, entry, next)
		destroy(c);
}

void client_recheck_all(void)
{
	struct client *c;

	TAILQ_FOREACH(c, &clients, entry)
		if ((c->role == CLIENT_OWNER && !client_may_own(c, c->line->config)) ||
		    (c->role == CLIENT_WATCHER && !client_may_watch(c, c->line->config)))
			connection_drop(c->connection);
}
