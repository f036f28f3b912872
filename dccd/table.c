#include "dccd/table.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/sys/tree.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"
#include "dccd/pty_dir.h"

/*
 * Nothing reports a change of window size, so every SWEEP_TIME the next SWEEP_CALLS calls are
 * polled.
 */
#define SWEEP_TIME (500 * MSEC)
#define SWEEP_CALLS 100

struct entry {
	RB_ENTRY(entry) node;
	/* The settings in dccd.conf, before any order. `device` points to the port's own copy. */
	struct port_config from_file;
	struct port *port;
	unsigned channel;
	bool keep, unannounced;
};

static int compare(const struct entry *a, const struct entry *b)
{
	return strcmp(a->from_file.name, b->from_file.name);
}

RB_HEAD(names, entry);
RB_GENERATE_INTERNAL(names, entry, node, compare, __attribute__((unused)) static)

static struct {
	struct pty_dir *pty_dir;
	struct names names;
	struct entry *channels[CHANNEL_COUNT];
	/* Channels are allocated in rotation, so that a freed one isn't reused at once. */
	unsigned last_channel, channel_limit;
	struct mux *mux;
	bool replay;
	struct event *sweep;
	unsigned swept;
} table;

static struct entry *find(const char *name)
{
	struct entry key;

	snprintf(key.from_file.name, sizeof(key.from_file.name), "%s", name);
	return name_valid(name) ? RB_FIND(names, &table.names, &key) : NULL;
}

static void describe(const struct entry *e, char *text, size_t size)
{
	struct port_config c = port_config(e->port);

	snprintf(text, size, "device=%d cps=%.10g term=%s rows=%u cols=%u", c.device != NULL, c.cps,
		 c.term, c.rows, c.cols);
}

/*
 * Counts the ports that one message can announce: those on consecutive channels from `first`, with
 * the same settings, whose names are its first `stem` characters and then `number`, `number` + 1
 * and so on.
 */
static unsigned run_length(const struct entry *first, int stem, unsigned long number)
{
	char expected[2 * NAME_SIZE], first_text[MUX_MESSAGE_MAX], text[MUX_MESSAGE_MAX];
	unsigned count = 0;

	describe(first, first_text, sizeof(first_text));
	for (; first->channel + count < CHANNEL_COUNT; count++) {
		const struct entry *e = table.channels[first->channel + count];

		snprintf(expected, sizeof(expected), "%.*s%lu", stem, first->from_file.name,
			 number + count);
		if (e == NULL || !e->unannounced || strcmp(e->from_file.name, expected) != 0)
			break;
		describe(e, text, sizeof(text));
		if (strcmp(text, first_text) != 0)
			break;
	}
	return count;
}

/*
 * Announces `first` and any run that it begins. One message for tty0 to tty1999 spares a slow
 * link.
 */
static void announce_from(struct entry *first)
{
	const char *name = first->from_file.name;
	int len = (int)strlen(name), stem = len;
	char text[MUX_MESSAGE_MAX];
	unsigned long number;
	unsigned count;

	while (stem > 1 && len - stem < 4 && isdigit((unsigned char)name[stem - 1]))
		stem--;
	number = strtoul(name + stem, NULL, 10);
	count = run_length(first, stem, number);
	describe(first, text, sizeof(text));
	if (count > 1)
		mux_say(table.mux, "port %u %.*s first=%lu count=%u %s", first->channel, stem, name,
			number, count, text);
	else
		mux_say(table.mux, "port %u %s %s", first->channel, name, text);
	for (unsigned i = 0; i == 0 || i < count; i++)
		table.channels[first->channel + i]->unannounced = false;
}

static void announce(void)
{
	if (table.mux == NULL)
		return;
	for (unsigned channel = 1; channel < CHANNEL_COUNT; channel++)
		if (table.channels[channel] != NULL && table.channels[channel]->unannounced)
			announce_from(table.channels[channel]);
	mux_say(table.mux, "listed");
	mux_say_first(table.mux);
}

static void add(const struct port_config *config)
{
	struct entry *e = xcalloc(1, sizeof(*e));

	do
		table.last_channel = table.last_channel % (table.channel_limit - 1) + 1;
	while (table.channels[table.last_channel] != NULL);
	e->channel = table.last_channel;
	e->port = port_create(config, table_pty_dir());
	e->from_file = port_config(e->port);
	e->unannounced = true;
	table.channels[e->channel] = e;
	RB_INSERT(names, &table.names, e);
	if (table.mux != NULL)
		port_connect(e->port, table.mux, e->channel, table.replay);
}

static void drop(struct entry *e)
{
	if (table.mux != NULL)
		mux_say(table.mux, "drop %u", e->channel);
	RB_REMOVE(names, &table.names, e);
	table.channels[e->channel] = NULL;
	port_destroy(e->port);
	free(e);
}

static bool same_device(const struct port_config *a, const struct port_config *b)
{
	return a->device == NULL || b->device == NULL ? a->device == b->device
						      : strcmp(a->device, b->device) == 0;
}

static bool same_settings(const struct port_config *a, const struct port_config *b)
{
	return a->cps == b->cps && a->line_delay == b->line_delay &&
	       strcmp(a->term, b->term) == 0 && a->rows == b->rows && a->cols == b->cols &&
	       a->notices == b->notices && a->ask_size == b->ask_size && a->carrier == b->carrier &&
	       a->lowered == b->lowered && memcmp(&a->access, &b->access, sizeof(a->access)) == 0 &&
	       tty_format_equal(&a->format, &b->format);
}

static void change(struct entry *e, const struct port_config *config)
{
	const char *why = port_configure(e->port, config);

	if (why != NULL) {
		log_warn("port %s: cannot apply the new settings, so the old ones are kept: %s",
			 config->name, why);
		return;
	}
	e->from_file = port_config(e->port);
	e->unannounced = true;
}

void table_apply(const struct port_config *ports, size_t count)
{
	struct entry *e, *next;

	for (size_t i = 0; i < count; i++)
		if ((e = find(ports[i].name)) != NULL)
			e->keep = same_device(&e->from_file, &ports[i]);
	RB_FOREACH_SAFE(e, names, &table.names, next) {
		if (e->keep)
			e->keep = false;
		else
			drop(e);
	}
	pty_dir_record(table.pty_dir, ports, count);
	for (size_t i = 0; i < count; i++) {
		if ((e = find(ports[i].name)) == NULL)
			add(&ports[i]);
		else if (!same_settings(&e->from_file, &ports[i]))
			change(e, &ports[i]);
	}
	announce();
}

unsigned table_add(const struct port_config *config)
{
	add(config);
	announce();
	return table.last_channel;
}

void table_remove(const char *name)
{
	drop(find(name));
}

void table_reset(void)
{
	struct entry *e;

	RB_FOREACH(e, names, &table.names) {
		struct port_config now = port_config(e->port);

		if (!same_settings(&e->from_file, &now))
			change(e, &e->from_file);
		port_enable(e->port, true);
	}
	announce();
}

const char *table_configure(const char *name, const struct port_config *config)
{
	struct entry *e = find(name);
	const char *why = port_configure(e->port, config);

	e->unannounced = true;
	announce();
	return why;
}

static void on_sweep(evutil_socket_t fd, short what, void *arg)
{
	for (unsigned n = 0, calls = 0; n < CHANNEL_COUNT && calls < SWEEP_CALLS; n++) {
		struct port *port = table_port(table.swept++ % CHANNEL_COUNT);

		if (port != NULL && port_in_call(port)) {
			port_check_size(port);
			calls++;
		}
	}
	loop_at(table.sweep, loop_now() + SWEEP_TIME);
}

void table_connect(struct mux *mux, bool replay)
{
	struct entry *e;

	table.mux = mux;
	table.replay = replay;
	RB_FOREACH(e, names, &table.names) {
		e->unannounced = true;
		port_connect(e->port, mux, e->channel, replay);
	}
	announce();
}

void table_disconnect(const char *why)
{
	struct entry *e;

	table.mux = NULL;
	RB_FOREACH(e, names, &table.names)
		port_disconnect(e->port, why);
}

struct port *table_find(const char *name)
{
	struct entry *e = find(name);

	return e != NULL ? e->port : NULL;
}

struct port *table_port(unsigned channel)
{
	return table.channels[channel] != NULL ? table.channels[channel]->port : NULL;
}

const char *table_pty_dir(void)
{
	return table.pty_dir != NULL ? pty_dir_path(table.pty_dir) : NULL;
}

bool table_open(const char *pty_dir)
{
	table.pty_dir = pty_dir_take(pty_dir);
	if (table.pty_dir == NULL)
		return false;
	table.channel_limit = CHANNEL_COUNT;
	table.sweep = loop_timer(on_sweep, NULL);
	loop_at(table.sweep, loop_now() + SWEEP_TIME);
	return true;
}

void table_open_bare(unsigned channels)
{
	table.channel_limit = channels;
}

void table_close(void)
{
	if (table.pty_dir == NULL)
		return;
	table_apply(NULL, 0);
	loop_free(&table.sweep);
	pty_dir_release(table.pty_dir);
	memset(&table, 0, sizeof(table));
}
