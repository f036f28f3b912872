#include "common/link/tcp/incoming.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/link/tls.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define NEEDS_KEY "the host requires TLS and a key, but the concentrator has insecure = true"
#define NEEDS_NO_KEY "the host has insecure = true, but the concentrator uses TLS and a key"

enum stage {
	SILENT,
	HANDSHAKING,
	GREETING,
};

struct incoming {
	enum stage stage;
	struct wire *wire;
	const struct link_config *config;
	struct event *timer;
	struct greeting_line line;
	struct greeting greeting;
	char why[GREETING_LINE_MAX];
	incoming_fn *done;
	void *arg;
};

static void destroy(struct incoming *incoming)
{
	loop_free(&incoming->timer);
	free(incoming);
}

void incoming_cancel(struct incoming *incoming)
{
	wire_destroy(incoming->wire);
	destroy(incoming);
}

static void finish(struct incoming *incoming, enum incoming_outcome outcome, const char *why)
{
	incoming->done(incoming->arg, outcome, incoming->wire, &incoming->greeting, why);
	destroy(incoming);
}

static void refuse(struct incoming *incoming, const char *why)
{
	greeting_answer(incoming->wire, why);
	finish(incoming, INCOMING_REFUSED, why);
}

/* Rereads the key, in case a reload has changed or removed it since the TLS handshake. */
static bool key_is_current(const struct incoming *incoming)
{
	char why[GREETING_LINE_MAX];
	struct key key;
	bool same = key_find(incoming->config->key_dir, incoming->greeting.name, &key, why,
			     sizeof(why)) == 0 &&
		    key_equal(&key, wire_key(incoming->wire));

	key_erase(&key);
	return same;
}

/* Checks a well-formed greeting against the configuration. Returns NULL if it is acceptable. */
static const char *reason_to_refuse(struct incoming *incoming)
{
	const struct greeting *greeting = &incoming->greeting;
	const char *proved = wire_name(incoming->wire);

	if (incoming->config->insecure != (proved == NULL))
		return proved == NULL ? NEEDS_KEY : NEEDS_NO_KEY;
	if (proved != NULL && strcmp(proved, greeting->name) != 0) {
		snprintf(incoming->why, sizeof(incoming->why),
			 "the concentrator calls itself %s, but uses the key of %s", greeting->name,
			 proved);
		return incoming->why;
	}
	if (proved != NULL && !key_is_current(incoming))
		return "the key has just been changed or removed";
	if (greeting->profile != incoming->config->profile) {
		snprintf(incoming->why, sizeof(incoming->why),
			 "profile mismatch: the concentrator's is %s and the host's is %s",
			 efcl_profile_name(greeting->profile),
			 efcl_profile_name(incoming->config->profile));
		return incoming->why;
	}
	return NULL;
}

static void check_greeting(struct incoming *incoming)
{
	const char *why = greeting_parse(incoming->line.text, &incoming->greeting);

	if (why == NULL)
		why = reason_to_refuse(incoming);
	if (why != NULL)
		refuse(incoming, why);
	else
		finish(incoming, INCOMING_GREETED, NULL);
}

static void wire_failed(struct incoming *incoming)
{
	const char *name = wire_name(incoming->wire);

	if (incoming->stage == SILENT)
		finish(incoming, INCOMING_SILENT, wire_error(incoming->wire));
	else
		finish(incoming,
		       name != NULL && *name != '\0' ? INCOMING_REFUSED : INCOMING_STRANGER,
		       wire_error(incoming->wire));
}

static void advance(void *arg)
{
	struct incoming *incoming = arg;
	enum greeting_progress progress = GREETING_PARTIAL;
	int first = incoming->stage == SILENT ? wire_peek(incoming->wire) : -1;

	if (first != -1 && tls_recognise(first)) {
		if (incoming->config->insecure) {
			refuse(incoming, NEEDS_NO_KEY);
			return;
		}
		wire_start_tls_server(incoming->wire, incoming->config->key_dir);
		incoming->stage = HANDSHAKING;
	} else if (first != -1) {
		incoming->stage = GREETING;
	}
	if (incoming->stage == HANDSHAKING && wire_handshake(incoming->wire))
		incoming->stage = GREETING;
	if (incoming->stage == GREETING)
		progress = greeting_read(incoming->wire, &incoming->line);

	if (progress == GREETING_COMPLETE)
		check_greeting(incoming);
	else if (progress == GREETING_FOREIGN)
		finish(incoming, INCOMING_STRANGER,
		       "what it sent is not a concentrator's greeting");
	else if (wire_error(incoming->wire) != NULL)
		wire_failed(incoming);
}

static void on_timer(int fd, short what, void *arg)
{
	finish(arg, INCOMING_STRANGER, "the handshake timed out");
}

struct incoming *incoming_start(struct wire *wire, const struct link_config *config,
				incoming_fn *done, void *arg)
{
	static const struct wire_owner owner = {advance, advance};
	struct incoming *incoming = xmalloc(sizeof(*incoming));

	*incoming = (struct incoming){
		.wire = wire,
		.config = config,
		.timer = loop_timer(on_timer, incoming),
		.done = done,
		.arg = arg,
	};
	loop_at(incoming->timer, loop_now() + GREETING_TIMEOUT);
	wire_set_owner(wire, &owner, incoming);
	return incoming;
}
