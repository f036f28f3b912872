#include "common/link/tcp/dialer.h"

#include <sys/param.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#include "common/link/tcp/address.h"
#include "common/link/tcp/attempt.h"
#include "common/link/tcp/lookup.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

/*
 * The back-off is the pause after every host has failed. It doubles each time, and the actual wait
 * is a random time between half of it and all of it.
 */
#define BACKOFF_MIN (50 * MSEC) /* too short to notice, long enough not to spin */
#define BACKOFF_MAX (3 * SEC)   /* the longest delay after a host comes back */

#define WHY_SIZE 512

struct dialer {
	const struct link_config *config;
	struct greeting greeting;
	wire_ready_fn *take;
	void *arg;

	/* The dialer is waiting, resolving a name, connecting or connected: one at a time. */
	struct event *timer;
	struct lookup *lookup;
	struct attempt *attempt;
	bool connected;

	usec backoff;
	size_t host;   /* the current host's index in config->addresses */
	size_t failed; /* how many hosts have failed since the last pause */
	char host_text[ADDRESS_SIZE];
	struct lookup_result resolved; /* the current host's socket addresses */
	size_t address_index;
	char why[WHY_SIZE];       /* the most informative error from those addresses */
	char (*logged)[WHY_SIZE]; /* for each host, the cause last logged */
};

static void wait_and_dial(struct dialer *dialer)
{
	uint32_t half = dialer->backoff / 2;

	loop_at(dialer->timer, loop_now() + half + arc4random_uniform(half));
	dialer->backoff = MIN(2 * dialer->backoff, BACKOFF_MAX);
	dialer->failed = 0;
}

static void try_next_host(struct dialer *dialer)
{
	dialer->host = (dialer->host + 1) % dialer->config->address_count;
	if (++dialer->failed < dialer->config->address_count)
		loop_soon(dialer->timer);
	else
		wait_and_dial(dialer);
}

static void host_failed(struct dialer *dialer, const char *why)
{
	if (strcmp(dialer->logged[dialer->host], why) != 0)
		log_warn("link %s: can't connect to %s: %s", dialer->greeting.name,
			 dialer->host_text, why);
	strlcpy(dialer->logged[dialer->host], why, WHY_SIZE);
	try_next_host(dialer);
}

static void try_address(struct dialer *dialer);

static void on_attempt(void *arg, struct wire *wire, const char *why, bool reached)
{
	struct dialer *dialer = arg;

	dialer->attempt = NULL;
	if (wire != NULL) {
		dialer->connected = true;
		dialer->take(dialer->arg, wire);
		return;
	}
	if (reached || dialer->address_index == 0)
		strlcpy(dialer->why, why, sizeof(dialer->why));
	if (++dialer->address_index < dialer->resolved.count)
		try_address(dialer);
	else
		host_failed(dialer, dialer->why);
}

static void try_address(struct dialer *dialer)
{
	const struct link_config *config = dialer->config;
	const struct lookup_address *address = &dialer->resolved.found[dialer->address_index];
	struct key key;

	if (!config->insecure && key_read(config->key_file, &key, dialer->why, WHY_SIZE) == -1) {
		host_failed(dialer, dialer->why);
		return;
	}
	dialer->attempt = attempt_start((const struct sockaddr *)&address->sa, address->len,
					&dialer->greeting, config->insecure ? NULL : &key,
					on_attempt, dialer);
	key_erase(&key);
}

static void on_lookup(void *arg, const struct lookup_result *result)
{
	struct dialer *dialer = arg;

	dialer->lookup = NULL;
	dialer->resolved = *result;
	dialer->address_index = 0;
	if (result->count > 0)
		try_address(dialer);
	else
		host_failed(dialer, result->why);
}

static void on_timer(int fd, short what, void *arg)
{
	struct dialer *dialer = arg;

	strlcpy(dialer->host_text, dialer->config->addresses[dialer->host], ADDRESS_SIZE);
	dialer->lookup = lookup_start(dialer->host_text, on_lookup, dialer);
}

static void forget_failures(struct dialer *dialer)
{
	free(dialer->logged);
	dialer->logged = xcalloc(dialer->config->address_count, sizeof(*dialer->logged));
	dialer->backoff = BACKOFF_MIN;
	dialer->failed = 0;
}

static void stop(struct dialer *dialer)
{
	if (dialer->lookup != NULL)
		lookup_cancel(dialer->lookup);
	if (dialer->attempt != NULL)
		attempt_cancel(dialer->attempt);
	dialer->lookup = NULL;
	dialer->attempt = NULL;
	loop_at(dialer->timer, NEVER);
}

struct dialer *dialer_create(const struct link_config *config, const char *name,
			     wire_ready_fn *take, void *arg)
{
	struct dialer *dialer = xcalloc(1, sizeof(*dialer));

	dialer->config = config;
	dialer->greeting.profile = config->profile;
	strlcpy(dialer->greeting.name, name, sizeof(dialer->greeting.name));
	arc4random_buf(&dialer->greeting.run, sizeof(dialer->greeting.run));
	dialer->take = take;
	dialer->arg = arg;
	dialer->timer = loop_timer(on_timer, dialer);
	forget_failures(dialer);
	loop_soon(dialer->timer);
	return dialer;
}

void dialer_destroy(struct dialer *dialer)
{
	stop(dialer);
	loop_free(&dialer->timer);
	free(dialer->logged);
	free(dialer);
}

void dialer_redial(struct dialer *dialer, bool worked)
{
	dialer->connected = false;
	if (worked) {
		forget_failures(dialer);
		wait_and_dial(dialer);
	} else {
		try_next_host(dialer);
	}
}

bool dialer_reconfigured(struct dialer *dialer)
{
	forget_failures(dialer);
	dialer->host = 0;
	if (!dialer->connected) {
		stop(dialer);
		loop_soon(dialer->timer);
		return true;
	}
	for (size_t i = 0; i < dialer->config->address_count; i++) {
		if (strcmp(dialer->config->addresses[i], dialer->host_text) == 0) {
			dialer->host = i;
			return true;
		}
	}
	return false;
}
