#include "chiod/socket/request.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <bsd/string.h>

#include "chiod/line/registry.h"
#include "chiod/socket/listing.h"
#include "chiod/socket/reply.h"
#include "chiod/socket/settings.h"
#include "common/log.h"
#include "common/words.h"
#include "common/xalloc.h"

/* A `write` fails while all of chiod's queues together hold more than this many bytes. */
#define BUFFERED_MAX ((size_t)1 << 30)

struct request {
	struct client *client;
	struct queue *in, *out;
	char **words; /* the verb and its arguments, ending with NULL */
	int count;
	unsigned payload; /* bytes of payload at the front of `in` that the handler has not taken */
};

static const struct chiod_config *current;

void request_configure(const struct chiod_config *config)
{
	current = config;
}

/*
 * Finds or creates the line that a request names. On failure, replies and returns NULL. A line is
 * not created only to be found busy, since that would make its PTY, symlink and log as well.
 */
static struct line *named_line(struct request *r,
			       bool (*may)(const struct client *, const struct line_config *))
{
	const char *name = r->words[1];
	const struct line_config *config = chiod_config_line(current, name);
	struct line *line = NULL;

	if (!name_valid_line(name))
		reply_error(r->out, "noline", "a line's name is concentrator/port, as in lab/tty1");
	else if (!may(r->client, config))
		reply_error(r->out, "denied", "user %u may not %s %s", r->client->credentials.uid,
			    r->words[0], name);
	else if (concentrator_lacks_port(name))
		reply_error(r->out, "noline",
			    "there is no line %s: its concentrator has no such port", name);
	else if (may == client_may_own && registry_find(name) == NULL &&
		 (config->command != NULL || config->pty != NULL))
		reply_error(r->out, "busy", "%s is in use by its %s", name,
			    config->command != NULL ? "command" : "host PTY");
	else if ((line = registry_get(name)) == NULL)
		reply_error(r->out, "limit", "chiod keeps no more than %d lines", REGISTRY_MAX);
	return line;
}

static void open_line(struct request *r, struct line *line)
{
	char *why = socket_program_why_busy(line);

	if (why != NULL) {
		reply_error(r->out, "busy", "%s", why);
		registry_sweep();
	} else {
		client_own(r->client, line);
		reply_ok(r->out);
	}
	free(why);
}

static void do_open(struct request *r)
{
	struct line *line = named_line(r, client_may_own);

	if (line != NULL)
		open_line(r, line);
}

/* Returns whether the client is an operator. If it isn't, replies with an error. */
static bool check_operator(struct request *r)
{
	const struct credentials *credentials = &r->client->credentials;
	bool listed = credentials_on_roster(credentials, &current->operators);

	if (!listed)
		reply_error(r->out, "denied", "user %u is not one of the operators",
			    credentials->uid);
	return listed;
}

/* The user is given by number, since looking up a name can block. */
static void dismiss_owner(struct line *line, const struct client *by)
{
	struct socket_program *program = socket_program_of(line);
	const struct socket_program_owner *owner;
	char *why;

	if (program == NULL || (owner = socket_program_owner(program)) == NULL)
		return;
	why = xasprintf("%s was taken over by user %u (%s)", line->name, by->credentials.uid,
			by->name);
	log_notice("line %s from %s", why, owner->name);
	journal_event(&line->journal, "taken over");
	owner->dismiss(owner->arg, why);
	free(why);
}

static void do_take(struct request *r)
{
	struct line *line = check_operator(r) ? named_line(r, client_may_own) : NULL;

	if (line == NULL)
		return;
	/* An owner that has already gone gets its last requests served, and isn't dismissed. */
	free(socket_program_why_busy(line));
	dismiss_owner(line, r->client);
	open_line(r, line);
}

static void do_recent(struct request *r)
{
	struct line *line = r->client->line;
	struct queue text = {0};
	unsigned max;

	if (!word_number(r->words[1], 0, UINT_MAX, &max)) {
		reply_error(r->out, "syntax", "\"%s\" is not a count of bytes", r->words[1]);
	} else if (!client_may_watch(r->client, line->config)) {
		reply_error(r->out, "denied", "user %u may not watch %s",
			    r->client->credentials.uid, line->name);
	} else {
		line_set_console_client(line, true); /* no other program wants this text */
		line_recent_input(line, max, line->program->ops->state(line->program).input, &text);
		reply_payload(r->out, "data", &text, "empty");
	}
}

static void do_accept(struct request *r)
{
	reply_ok(r->out);
	client_accept(r->client, r->words[1]);
}

static void do_watch(struct request *r)
{
	unsigned replay = 0;
	struct line *line;

	if (r->count > 2 && !word_number(r->words[2], 0, UINT_MAX, &replay)) {
		reply_error(r->out, "syntax", "\"%s\" is not a count of bytes", r->words[2]);
	} else if ((line = named_line(r, client_may_watch)) != NULL) {
		reply_ok(r->out);
		client_watch(r->client, line, replay);
	}
}

static void do_close(struct request *r)
{
	client_release(r->client);
	reply_ok(r->out);
}

static void do_read(struct request *r)
{
	static const char *const stops[] = {
		[READ_BREAK] = "break", [READ_COUNT] = "count", [READ_EMPTY] = "empty",
		[READ_TAG] = "tag",     [READ_LOST] = "lost",   [READ_EOF] = "eof",
	};
	bool peek = strcmp(r->words[0], "peek") == 0;
	struct queue data = {0};
	enum read_stop why;
	unsigned max;

	if (!word_number(r->words[1], 0, UINT_MAX, &max)) {
		reply_error(r->out, "syntax", "\"%s\" is not a count of bytes", r->words[1]);
		return;
	}
	why = socket_program_read(r->client->program, &data, MIN(max, PAYLOAD_MAX), peek);
	reply_payload(r->out, "data", &data, stops[why]);
}

static void do_write(struct request *r)
{
	if (queue_pool_used() > BUFFERED_MAX) {
		reply_error(r->out, "limit", "chiod buffers no more than %zu bytes in all",
			    BUFFERED_MAX);
		return;
	}
	if (socket_program_write(r->client->program, r->in, r->payload))
		queue_printf(r->out, "ok full\n");
	else
		reply_ok(r->out);
	r->payload = 0;
}

static void do_mark(struct request *r)
{
	enum control code = CTL_CBREAK;

	if (strcmp(r->words[0], "break") != 0) {
		code = strcmp(r->words[0], "tag") == 0 ? CTL_TAG : CTL_SNULL;
	} else if (r->client->line->channel != NULL && !r->client->line->port.device) {
		reply_error(r->out, "unsupported", "%s is a PTY, which has no BREAK",
			    r->client->line->name);
		return;
	}
	socket_program_write_mark(r->client->program, code);
	reply_ok(r->out);
}

static void do_flush(struct request *r)
{
	if (strcmp(r->words[1], "input") == 0) {
		socket_program_flush_input(r->client->program);
	} else if (strcmp(r->words[1], "output") == 0) {
		socket_program_flush_output(r->client->program);
	} else {
		reply_error(r->out, "syntax", "flush takes input or output, not \"%s\"",
			    r->words[1]);
		return;
	}
	reply_ok(r->out);
}

static void do_set(struct request *r)
{
	settings_set(r->client->line, r->words + 1, r->out);
}

static void do_get(struct request *r)
{
	settings_get(r->client->line, r->out);
}

static void do_status(struct request *r)
{
	listing_status(r->out);
}

static void do_lines(struct request *r)
{
	listing_lines(r->count > 1 ? r->words[1] : "*", r->out);
}

static void on_answer(void *arg, const char *kind, char **words)
{
	struct queue text = {0};
	char *line;

	for (; *words != NULL; words++) {
		queue_put(&text, " ", 1);
		reply_word(&text, *words);
	}
	line = xcalloc(text.len + 1, 1);
	queue_take(&text, line, text.len);
	client_event(arg, "dcc %s%s", kind, line);
	free(line);
}

static void do_dcc(struct request *r)
{
	struct concentrator *dcc = concentrator_find(r->words[1]);
	struct client *c = r->client;
	char text[MUX_MESSAGE_MAX / 2] = "";
	bool fits = true;

	for (int i = 2; i < r->count; i++) {
		strlcat(text, " ", sizeof(text));
		fits = strlcat(text, r->words[i], sizeof(text)) < sizeof(text);
	}
	if (!check_operator(r))
		return;
	if (!fits)
		reply_error(r->out, "limit", "an order is at most %zu bytes long",
			    sizeof(text) - 2);
	else if (c->order.concentrator != NULL)
		reply_error(r->out, "state", "the previous order has not been answered yet");
	else if (dcc == NULL || !concentrator_up(dcc))
		reply_error(r->out, "noline", "no concentrator %s is connected", r->words[1]);
	else if (!concentrator_order(dcc, &c->order, text + 1, on_answer, c))
		reply_error(r->out, "limit", "%s has %d unanswered orders, which is the limit",
			    r->words[1], ORDERS_MAX);
	else
		reply_ok(r->out);
}

enum {
	NEEDS_LINE = 1,  /* the client must own a line */
	NEEDS_IDLE = 2,  /* the client must not own, watch or be waiting for a line */
	HAS_PAYLOAD = 4, /* the first argument counts the bytes that follow the request's line */
	WRITES = 8,      /* the request waits while the line's output buffer is over its limit */
};

/* To add a request, add a row here and describe it in docs/socket.md. `run` must reply once. */
static const struct verb {
	const char *name, *usage;
	int min_args, max_args;
	unsigned flags;
	void (*run)(struct request *r);
} verbs[] = {
	{"read", " COUNT", 1, 1, NEEDS_LINE, do_read},
	{"write", " COUNT", 1, 1, NEEDS_LINE | HAS_PAYLOAD | WRITES, do_write},
	{"peek", " COUNT", 1, 1, NEEDS_LINE, do_read},
	{"open", " LINE", 1, 1, NEEDS_IDLE, do_open},
	{"take", " LINE", 1, 1, NEEDS_IDLE, do_take},
	{"recent", " COUNT", 1, 1, NEEDS_LINE, do_recent},
	{"accept", " GLOB", 1, 1, NEEDS_IDLE, do_accept},
	{"watch", " LINE [COUNT]", 1, 2, NEEDS_IDLE, do_watch},
	{"close", "", 0, 0, 0, do_close},
	{"tag", "", 0, 0, NEEDS_LINE | WRITES, do_mark},
	{"pause", "", 0, 0, NEEDS_LINE | WRITES, do_mark},
	{"break", "", 0, 0, NEEDS_LINE | WRITES, do_mark},
	{"flush", " input|output", 1, 1, NEEDS_LINE, do_flush},
	{"set", " KEY=VALUE...", 0, REQUEST_WORDS_MAX - 2, NEEDS_LINE, do_set},
	{"get", "", 0, 0, NEEDS_LINE, do_get},
	{"status", "", 0, 0, 0, do_status},
	{"lines", " [GLOB]", 0, 1, 0, do_lines},
	{"dcc", " CONCENTRATOR ORDER [PORT [KEY=VALUE...]]", 2, MUX_WORDS_MAX - 2, 0, do_dcc},
};

static const struct verb *find_verb(const char *name)
{
	for (size_t i = 0; i < NELEM(verbs); i++)
		if (strcmp(verbs[i].name, name) == 0)
			return &verbs[i];
	return NULL;
}

/* Returns the line's verb. If it can't be run, answers with an error and returns NULL. */
static const struct verb *check_verb(const struct request_line *line, struct queue *out)
{
	const struct verb *verb = find_verb(line->words[0]);

	if (verb == NULL) {
		reply_error(out, "syntax", "there is no request \"%s\"", line->words[0]);
		return NULL;
	}
	if (line->count - 1 < verb->min_args || line->count - 1 > verb->max_args) {
		reply_error(out, "syntax", "usage: %s%s", verb->name, verb->usage);
		return NULL;
	}
	return verb;
}

static void run(const struct verb *verb, struct request *r)
{
	struct client *c = r->client;

	if (verb->flags & NEEDS_LINE && c->program == NULL)
		reply_error(r->out, "state", "%s needs a line; open one first", verb->name);
	else if (verb->flags & NEEDS_IDLE && c->role != CLIENT_IDLE)
		reply_error(r->out, "state",
			    "this connection is already in use for %s; close that first",
			    c->line != NULL ? c->line->name : c->glob);
	else
		verb->run(r);
	if (verb->flags & HAS_PAYLOAD)
		framing_skip_payload(&c->framing, r->payload);
	if (c->program != NULL)
		socket_program_update(c->program);
}

bool request_serve(struct client *c, struct queue *in, struct queue *out)
{
	struct request_line line;
	enum frame_status status = framing_line(&c->framing, in, out, &line);
	const struct verb *verb;
	unsigned payload = 0;

	if (status != FRAME_WHOLE)
		return status == FRAME_REFUSED;
	if (line.count == 0 || (verb = check_verb(&line, out)) == NULL) {
		queue_drop(in, line.size);
		return true;
	}
	if (verb->flags & HAS_PAYLOAD)
		status = framing_payload(&c->framing, in, out, &line, &payload);
	if (status != FRAME_WHOLE)
		return status == FRAME_REFUSED;
	if (verb->flags & WRITES && c->program != NULL && socket_program_blocks(c->program)) {
		connection_block(c->connection);
		return false;
	}
	queue_drop(in, line.size);
	run(verb, &(struct request){c, in, out, line.words, line.count, payload});
	return true;
}
