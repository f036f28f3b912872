#include "dccd/control_task.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "common/loop.h"
#include "common/words.h"
#include "common/xalloc.h"
#include "dccd/table.h"

/* A dump is sent DUMP_ROWS ports at a time, or 4,000 ports could overflow the control channel. */
#define DUMP_ROWS 64
#define DUMP_POLL (5 * MSEC) /* how often to check that the last batch has been sent */
#define DUMPS_MAX 64         /* the most orders that a host leaves outstanding */

/* A verb's function returns this when it will send the reply itself. */
static const char reply_later[] = "";

static struct {
	struct mux *mux;
	unsigned ids[DUMPS_MAX]; /* the orders' IDs, oldest first */
	size_t count;
	unsigned channel; /* the next channel for the oldest dump */
	struct event *timer;
} dumps;

struct order {
	struct mux *mux;
	unsigned id;
	struct port *port; /* NULL if the order names none */
	char **settings;
};

static const char *yes_no(bool value)
{
	return value ? "yes" : "no";
}

static void describe_device(const struct tty_format *f, unsigned modem, char *text, size_t size)
{
	static const char *const names[] = {"dtr", "rts", "cd", "cts", "dsr", "ri"};
	char up[sizeof(",dtr,rts,cd,cts,dsr,ri")] = ",", format[80];
	size_t len = 0;

	for (size_t i = 0; i < NELEM(names); i++)
		if (modem & MODEM_DTR << i)
			len += snprintf(up + len, sizeof(up) - len, ",%s", names[i]);
	port_config_describe_format(f, format, sizeof(format));
	snprintf(text, size, " %s modem=%s", format, up + 1);
}

static struct port_state fresh_state(struct port *port)
{
	port_read_modem(port);
	return port_state(port);
}

static void dump_port(struct mux *mux, unsigned id, struct port *port)
{
	struct port_config c = port_config(port);
	struct port_state s = fresh_state(port);
	char device[128] = "";

	if (c.device != NULL)
		describe_device(&s.format, s.present ? s.modem : 0, device, sizeof(device));
	mux_say(mux,
		"row %u port=%s kind=%s enabled=%s present=%s call=%s local_echo=%s cps=%.10g "
		"input=%zu output=%zu calls=%" PRIu64 " bytes_in=%" PRIu64 " bytes_out=%" PRIu64
		" errors=%" PRIu64 " overruns=%" PRIu64 " breaks=%" PRIu64 " line_delay=%u%s",
		id, c.name, c.device != NULL ? "device" : "pty", yes_no(s.enabled),
		yes_no(s.present), yes_no(s.in_call), yes_no(s.local_echo), c.cps, s.input,
		s.output, s.counters.calls, s.counters.bytes_in, s.counters.bytes_out,
		s.counters.errors, s.counters.overruns, s.counters.breaks, c.line_delay, device);
}

static void dump_batch(void)
{
	for (int rows = 0; rows < DUMP_ROWS && dumps.channel < CHANNEL_COUNT; dumps.channel++) {
		if (table_port(dumps.channel) != NULL) {
			dump_port(dumps.mux, dumps.ids[0], table_port(dumps.channel));
			rows++;
		}
	}
	if (dumps.channel < CHANNEL_COUNT)
		return;
	mux_say(dumps.mux, "done %u", dumps.ids[0]);
	memmove(dumps.ids, dumps.ids + 1, --dumps.count * sizeof(*dumps.ids));
	dumps.channel = 0;
}

static void on_dump_timer(evutil_socket_t fd, short what, void *arg)
{
	if (mux_messages_acked(dumps.mux, 0))
		dump_batch();
	if (dumps.count > 0)
		loop_at(dumps.timer, loop_now() + DUMP_POLL);
}

static const char *do_dump(const struct order *o)
{
	if (o->port != NULL) {
		dump_port(o->mux, o->id, o->port);
		return NULL;
	}
	if (dumps.count == DUMPS_MAX)
		return "too many dumps are under way";
	if (dumps.timer == NULL)
		dumps.timer = loop_timer(on_dump_timer, NULL);
	dumps.mux = o->mux;
	dumps.ids[dumps.count++] = o->id;
	loop_soon(dumps.timer);
	return reply_later;
}

void control_task_cancel(void)
{
	loop_free(&dumps.timer);
	dumps.count = dumps.channel = 0;
}

static const char *do_set(const struct order *o)
{
	struct port_config config = port_config(o->port);
	const char *why = port_config_set(&config, o->settings);

	return why != NULL ? why : table_configure(config.name, &config);
}

static const char *do_enable(const struct order *o)
{
	port_enable(o->port, true);
	return NULL;
}

static const char *do_disable(const struct order *o)
{
	port_enable(o->port, false);
	return NULL;
}

/* An order can be long on its way. If the call that it names is over, it has nothing to do. */
static const char *do_hang_up(const struct order *o)
{
	unsigned call = port_call_number(o->port);

	if (o->settings[0] != NULL && !word_number(o->settings[0], 0, CALL_MASK, &call))
		return "that order takes only a port and a call's number";
	if (call == port_call_number(o->port))
		port_hang_up(o->port);
	return NULL;
}

static const char *do_break(const struct order *o)
{
	return port_break(o->port);
}

/* The host restarts the link when it gets the reply. */
static const char *do_reset(const struct order *o)
{
	table_reset();
	return NULL;
}

static const struct {
	const char *verb;
	int min_args, max_args;                    /* the first argument is always a port */
	const char *(*run)(const struct order *o); /* returns NULL, or why it failed */
} verbs[] = {
	{"dump", 0, 1, do_dump},      {"set", 2, MUX_WORDS_MAX, do_set},
	{"enable", 1, 1, do_enable},  {"disable", 1, 1, do_disable},
	{"hangup", 1, 2, do_hang_up}, {"break", 1, 1, do_break},
	{"reset", 0, 0, do_reset},
};

static const char *run(struct order *o, int count, char **words)
{
	size_t i = 0;

	while (i < NELEM(verbs) && strcmp(verbs[i].verb, words[0]) != 0)
		i++;
	if (i == NELEM(verbs))
		return "the concentrator doesn't know that order";
	if (count - 1 < verbs[i].min_args)
		return count == 1 ? "that order needs a port" : "that order needs KEY=VALUE";
	if (count - 1 > verbs[i].max_args)
		return "that order has too many words";
	if (count > 1) {
		o->port = table_find(words[1]);
		o->settings = words + 2;
		if (o->port == NULL)
			return "the concentrator has no such port";
	}
	return verbs[i].run(o);
}

void control_task_run(struct mux *mux, int count, char **words)
{
	struct order order = {.mux = mux};
	const char *why;

	if (count < 3 || !word_number(words[1], 0, UINT_MAX, &order.id))
		return;
	why = run(&order, count - 2, words + 2);
	if (why == NULL)
		mux_say(mux, "done %u", order.id);
	else if (why != reply_later)
		mux_say(mux, "failed %u %s", order.id, why);
}
