#include "dccd/bccterm/forward.h"

#include <stdlib.h>
#include <string.h>

#include <bsd/sys/queue.h>

#include "common/stream/acceptor.h"
#include "common/stream/connector.h"
#include "common/words.h"
#include "common/xalloc.h"

struct forward {
	LIST_ENTRY(forward) entry;
	struct forwards *forwards;
	char *listen;
	const char *target; /* in the same allocation as `listen` */
	enum {
		STARTING,
		LISTENING,
		STOPPING, /* the host has yet to confirm "cancel" */
		STOPPED,
	} state;
	struct acceptor *acceptor; /* for -L, until it has stopped */
	unsigned id;               /* for -R, the request's; for -L, 0 */
};

struct connection {
	LIST_ENTRY(connection) entry;
	struct forward *forward;
	struct stream *stream;
	struct connector *connector; /* for -R, until the target has answered */
};

struct forwards {
	struct host *host;
	bool essential;
	const struct forwards_user *user;
	void *arg;
	LIST_HEAD(, forward) ports;
	LIST_HEAD(, connection) connections;
};

static void report(const struct forward *f, bool listening, const char *why, bool fatal)
{
	bool far = listening == (f->id != 0);
	char *text =
		xasprintf("cannot %s %s%s: %s", listening ? "listen on" : "connect to",
			  listening ? f->listen : f->target, far ? " at the far end" : "", why);

	f->forwards->user->report(f->forwards->arg, text, fatal);
	free(text);
}

static void set_state(struct forward *f, int state)
{
	f->state = state;
	f->forwards->user->changed(f->forwards->arg);
}

/* The connection's stream must have ended. */
static void connection_destroy(struct connection *c)
{
	struct forwards *forwards = c->forward->forwards;

	if (c->connector != NULL)
		connector_cancel(c->connector);
	LIST_REMOVE(c, entry);
	free(c);
	forwards->user->changed(forwards->arg);
}

static void on_stream_done(void *arg, const char *why)
{
	struct connection *c = arg;

	if (why != NULL)
		report(c->forward, false, why, false);
	connection_destroy(c);
}

static struct connection *connection_create(struct forward *f, struct stream *stream)
{
	struct connection *c = xmalloc(sizeof(*c));

	*c = (struct connection){.forward = f, .stream = stream};
	LIST_INSERT_HEAD(&f->forwards->connections, c, entry);
	stream_watch(stream, on_stream_done, c);
	return c;
}

static void on_local_connection(void *arg, int fd)
{
	struct forward *f = arg;
	struct host *host = f->forwards->host;
	struct stream *stream = stream_open(host->streams);

	connection_create(f, stream);
	mux_say(host->mux, "connect %u %s", stream_channel(stream), f->target);
	stream_start(stream, fd, fd);
}

static void on_local_listening(void *arg, const char *why)
{
	struct forward *f = arg;

	if (why != NULL)
		report(f, true, why, true);
	else
		set_state(f, LISTENING);
}

static void on_target_connected(void *arg, int fd, const char *why)
{
	struct connection *c = arg;

	c->connector = NULL;
	if (fd >= 0) {
		stream_start(c->stream, fd, fd);
		return;
	}
	stream_close(c->stream, NULL);
	on_stream_done(c, why);
}

/* The host names only the request. The address to connect to is always the user's own. */
static void on_remote_connection(struct forward *f, const char *channel)
{
	struct stream *stream = stream_accept(f->forwards->host->streams, channel);
	struct connection *c;

	if (stream == NULL)
		return;
	c = connection_create(f, stream);
	c->connector = connector_start(f->target, on_target_connected, c);
}

bool forwards_answer(struct forwards *forwards, unsigned id, char **words)
{
	bool denied = strcmp(words[0], "denied") == 0;
	struct forward *f;

	LIST_FOREACH(f, &forwards->ports, entry)
		if (f->id == id && f->state != STOPPED)
			break;
	if (f == NULL)
		return false;
	if (strcmp(words[0], "accepted") == 0 && words[2] != NULL) {
		on_remote_connection(f, words[2]);
	} else if (strcmp(words[0], "ok") == 0 && f->state == STARTING) {
		set_state(f, LISTENING);
	} else if (strcmp(words[0], "exit") == 0) {
		set_state(f, STOPPED);
	} else if (denied || strcmp(words[0], "error") == 0) {
		char *why = words_join(words + 2);

		report(f, true, why, !denied || forwards->essential);
		set_state(f, STOPPED);
		free(why);
	}
	return true;
}

static void add(struct forwards *forwards, const char *spec, bool remote)
{
	static const struct acceptor_user user = {on_local_listening, on_local_connection};
	struct forward *f = xmalloc(sizeof(*f));
	struct host *host = forwards->host;
	char *target = xstrdup(spec);

	*f = (struct forward){.forwards = forwards, .listen = strsep(&target, " ")};
	f->target = target != NULL ? target : "";
	LIST_INSERT_HEAD(&forwards->ports, f, entry);
	if (remote) {
		f->id = ++host->last_id;
		mux_say(host->mux, "listen %u %s", f->id, f->listen);
	} else {
		f->acceptor = acceptor_create(f->listen, host->streams, &user, f);
	}
}

struct forwards *forwards_create(struct host *host, char *const *words, bool essential,
				 const struct forwards_user *user, void *arg)
{
	struct forwards *forwards = xmalloc(sizeof(*forwards));
	const char *spec;

	*forwards =
		(struct forwards){.host = host, .essential = essential, .user = user, .arg = arg};
	for (; *words != NULL; words++) {
		if ((spec = word_value(*words, "L")) != NULL)
			add(forwards, spec, false);
		else if ((spec = word_value(*words, "R")) != NULL)
			add(forwards, spec, true);
	}
	return forwards;
}

void forwards_stop(struct forwards *forwards)
{
	struct forward *f;

	LIST_FOREACH(f, &forwards->ports, entry) {
		if (f->acceptor != NULL) {
			acceptor_drain(f->acceptor);
			acceptor_destroy(f->acceptor);
			f->acceptor = NULL;
			f->state = STOPPED;
		} else if (f->state < STOPPING) {
			mux_say(forwards->host->mux, "cancel %u", f->id);
			f->state = STOPPING;
		}
	}
}

void forwards_destroy(struct forwards *forwards)
{
	forwards_stop(forwards);
	for (struct connection *c = LIST_FIRST(&forwards->connections), *next; c != NULL;
	     c = next) {
		next = LIST_NEXT(c, entry);
		stream_close(c->stream, NULL);
		connection_destroy(c);
	}
	for (struct forward *f = LIST_FIRST(&forwards->ports), *next; f != NULL; f = next) {
		next = LIST_NEXT(f, entry);
		free(f->listen);
		free(f);
	}
	free(forwards);
}

bool forwards_starting(const struct forwards *forwards)
{
	const struct forward *f;

	LIST_FOREACH(f, &forwards->ports, entry)
		if (f->state == STARTING)
			return true;
	return false;
}

bool forwards_busy(const struct forwards *forwards)
{
	const struct forward *f;

	LIST_FOREACH(f, &forwards->ports, entry)
		if (f->state != STOPPED)
			return true;
	return !LIST_EMPTY(&forwards->connections);
}
