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
#include "common/words.h"
#include "common/xalloc.h"

#define WORDS_MAX 64
#define BUFFERED_MAX ((size_t)1 << 30) /* in all of chiod's queues, beyond which writes fail */

struct request {
	struct client *client;
	struct queue *in, *out;
	char text[REQUEST_MAX + 2];
	size_t size; /* of its line in `in`, with the line end */
	char *words[WORDS_MAX + 1];
	int count;
	unsigned payload; /* bytes at the front of `in`, once the line is off it */
};

static const struct chiod_config *current;

void request_configure(const struct chiod_config *config)
{
	current = config;
}

/* Finds or makes the line that a request names, or answers with an error and returns NULL. */
static struct line *named_line(struct request *r,
			       bool (*may)(const struct client *, const struct line_config *))
{
	const char *name = r->words[1];
	struct line *line = NULL;

	if (!name_valid_line(name))
		reply_error(r->out, "noline", "a line's name is concentrator/port, as in lab/tty1");
	else if (!may(r->client, chiod_config_line(current, name)))
		reply_error(r->out, "denied", "user %u may not %s %s", r->client->credentials.uid,
			    r->words[0], name);
	else if (concentrator_lacks(name))
		reply_error(r->out, "noline",
			    "there is no line %s: its concentrator has no such port", name);
	else if ((line = registry_get(name)) == NULL)
		reply_error(r->out, "limit", "chiod keeps no more than %d lines", REGISTRY_MAX);
	return line;
}

static void do_open(struct request *r)
{
	struct line *line = named_line(r, client_may_own);

	if (line == NULL)
		return;
	if (socket_program_of(line) == NULL) {
		reply_error(r->out, "busy", "%s belongs to its %s", line->name,
			    line->config->command != NULL ? "command" : "host PTY");
		registry_sweep();
		return;
	}
	client_reap_owner(line);
	if (socket_program_owner(socket_program_of(line)) != NULL) {
		reply_error(r->out, "busy", "%s is owned by process %d", line->name,
			    socket_program_owner(socket_program_of(line))->pid);
		return;
	}
	client_own(r->client, line);
	reply_ok(r->out);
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
	why = socket_program_read(r->client->reader, &data, MIN(max, PAYLOAD_MAX), peek);
	reply_payload(r->out, "data", &data, stops[why]);
}

static void do_write(struct request *r)
{
	if (queue_pool_used() > BUFFERED_MAX) {
		reply_error(r->out, "limit", "chiod buffers no more than %zu bytes in all",
			    BUFFERED_MAX);
		return;
	}
	if (socket_program_write(r->client->reader, r->in, r->payload))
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
	socket_program_write_mark(r->client->reader, code);
	reply_ok(r->out);
}

static void do_flush(struct request *r)
{
	if (strcmp(r->words[1], "input") == 0) {
		socket_program_flush_input(r->client->reader);
	} else if (strcmp(r->words[1], "output") == 0) {
		socket_program_flush_output(r->client->reader);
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
	if (!credentials_on_roster(&c->credentials, &current->operators))
		reply_error(r->out, "denied", "user %u is not one of the operators",
			    c->credentials.uid);
	else if (!fits)
		reply_error(r->out, "limit", "an order is at most %zu bytes long",
			    sizeof(text) - 2);
	else if (c->order.concentrator != NULL)
		reply_error(r->out, "state", "the last order has yet to be answered");
	else if (dcc == NULL || !concentrator_up(dcc))
		reply_error(r->out, "noline", "no concentrator %s is connected", r->words[1]);
	else if (!concentrator_order(dcc, &c->order, text + 1, on_answer, c))
		reply_error(r->out, "limit", "%s has %d orders to answer, which is the limit",
			    r->words[1], ORDERS_MAX);
	else
		reply_ok(r->out);
}

enum {
	NEEDS_LINE = 1,
	NEEDS_NOTHING = 2, /* the connection must be idle */
	HAS_PAYLOAD = 4,
	WRITES = 8, /* so it waits while the output buffer is over its limit */
};

static const struct verb {
	const char *name, *usage;
	int min_args, max_args;
	unsigned flags;
	void (*run)(struct request *r);
} verbs[] = {
	{"read", " COUNT", 1, 1, NEEDS_LINE, do_read},
	{"write", " COUNT", 1, 1, NEEDS_LINE | HAS_PAYLOAD | WRITES, do_write},
	{"peek", " COUNT", 1, 1, NEEDS_LINE, do_read},
	{"open", " LINE", 1, 1, NEEDS_NOTHING, do_open},
	{"accept", " GLOB", 1, 1, NEEDS_NOTHING, do_accept},
	{"watch", " LINE [COUNT]", 1, 2, NEEDS_NOTHING, do_watch},
	{"close", "", 0, 0, 0, do_close},
	{"tag", "", 0, 0, NEEDS_LINE | WRITES, do_mark},
	{"pause", "", 0, 0, NEEDS_LINE | WRITES, do_mark},
	{"break", "", 0, 0, NEEDS_LINE | WRITES, do_mark},
	{"flush", " input|output", 1, 1, NEEDS_LINE, do_flush},
	{"set", " KEY=VALUE...", 0, WORDS_MAX - 2, NEEDS_LINE, do_set},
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

/* Throws away what is left of something refused. Returns false if more of it is to come. */
static bool skip(struct client *c, struct queue *in)
{
	size_t len = MIN(c->framing.skip, in->len);

	queue_drop(in, len);
	c->framing.skip -= len;
	while (c->framing.skip_line && in->len > 0) {
		struct queue_cursor cursor = queue_seek(in, 0);
		const uint8_t *data, *end;

		len = queue_next(&cursor, &data);
		end = memchr(data, '\n', len);
		c->framing.skip_line = end == NULL;
		queue_drop(in, end != NULL ? (size_t)(end + 1 - data) : len);
	}
	return !c->framing.skip_line;
}

enum framing {
	FRAME_WHOLE,
	FRAME_PARTIAL,
	FRAME_REFUSED, /* and answered */
};

static enum framing refuse(struct request *r, size_t payload, bool to_line_end)
{
	queue_drop(r->in, r->size);
	r->client->framing.skip = payload;
	r->client->framing.skip_line = to_line_end;
	return FRAME_REFUSED;
}

static enum framing frame_line(struct request *r)
{
	size_t len = MIN(r->in->len, sizeof(r->text));
	char *end, *rest;

	queue_copy(r->in, r->text, len);
	end = memchr(r->text, '\n', len);
	if (end == NULL && len < sizeof(r->text))
		return FRAME_PARTIAL;
	if (end == NULL || end - r->text > REQUEST_MAX + (r->text[REQUEST_MAX] == '\r')) {
		reply_error(r->out, "limit", "a request is at most %d bytes long", REQUEST_MAX);
		return refuse(r, 0, true);
	}
	r->size = end + 1 - r->text;
	if (memchr(r->text, '\0', r->size) != NULL) {
		reply_error(r->out, "syntax", "a request holds no NUL");
		return refuse(r, 0, false);
	}
	*end = '\0';
	for (char *word = strtok_r(r->text, " \t\r", &rest); word != NULL && r->count < WORDS_MAX;
	     word = strtok_r(NULL, " \t\r", &rest))
		r->words[r->count++] = word;
	r->words[r->count] = NULL;
	return FRAME_WHOLE;
}

/* The byte at an offset, or -1 if it has yet to come. */
static int byte_at(const struct queue *q, size_t offset)
{
	struct queue_cursor cursor = queue_seek(q, offset);
	const uint8_t *data;

	return queue_next(&cursor, &data) > 0 ? *data : -1;
}

static enum framing frame_payload(struct request *r)
{
	size_t end;
	int c;

	if (!word_number(r->words[1], 0, UINT_MAX, &r->payload)) {
		reply_error(r->out, "syntax", "\"%s\" is not a count of bytes", r->words[1]);
		return refuse(r, 0, false);
	}
	if (r->payload > PAYLOAD_MAX) {
		reply_error(r->out, "limit", "a payload is at most %u bytes long", PAYLOAD_MAX);
		return refuse(r, r->payload, true);
	}
	end = r->size + r->payload;
	c = byte_at(r->in, end);
	if (c == '\r')
		c = byte_at(r->in, end + 1);
	if (c < 0)
		return FRAME_PARTIAL;
	if (c != '\n') {
		reply_error(r->out, "syntax", "no line end follows the payload's %u bytes",
			    r->payload);
		return refuse(r, r->payload, true);
	}
	return FRAME_WHOLE;
}

static enum framing frame(struct request *r, const struct verb **verb)
{
	enum framing result = frame_line(r);

	if (result != FRAME_WHOLE)
		return result;
	if (r->count == 0)
		return refuse(r, 0, false);
	*verb = find_verb(r->words[0]);
	if (*verb == NULL) {
		reply_error(r->out, "syntax", "there is no request \"%s\"", r->words[0]);
		return refuse(r, 0, false);
	}
	if (r->count - 1 < (*verb)->min_args || r->count - 1 > (*verb)->max_args) {
		reply_error(r->out, "syntax", "the form is: %s%s", (*verb)->name, (*verb)->usage);
		return refuse(r, 0, false);
	}
	return (*verb)->flags & HAS_PAYLOAD ? frame_payload(r) : FRAME_WHOLE;
}

bool request_serve(struct client *c, struct queue *in, struct queue *out)
{
	struct request r = {.client = c, .in = in, .out = out};
	const struct verb *verb = NULL;
	enum framing framing;

	if (!skip(c, in) || in->len == 0)
		return false;
	framing = frame(&r, &verb);
	if (framing != FRAME_WHOLE)
		return framing == FRAME_REFUSED;
	if (verb->flags & WRITES && c->reader != NULL && socket_program_blocks(c->reader)) {
		connection_block(c->connection);
		return false;
	}

	queue_drop(in, r.size);
	if (verb->flags & NEEDS_LINE && c->reader == NULL)
		reply_error(out, "state", "%s needs a line; open one first", verb->name);
	else if (verb->flags & NEEDS_NOTHING && c->role != CLIENT_IDLE)
		reply_error(out, "state", "this connection is taken up with %s; close that first",
			    c->line != NULL ? c->line->name : c->glob);
	else
		verb->run(&r);
	c->framing.skip = r.payload;
	c->framing.skip_line = verb->flags & HAS_PAYLOAD;
	if (c->reader != NULL)
		socket_program_settle(c->reader);
	return true;
}
