#include "dccd/task.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "common/conf/shared.h"
#include "common/loop.h"
#include "common/words.h"
#include "common/xalloc.h"
#include "dccd/table.h"

/* A dump goes a piece at a time, or that of 4000 ports could swamp the control channel. */
#define DUMP_ROWS 64
#define DUMP_POLL (5 * MSEC) /* for the last piece to have left */
#define DUMPS_MAX 64         /* as many as a host has orders unanswered */

static const char *const parities[] = {"none", "even", "odd", NULL};
static const char *const flows[] = {"none", "rtscts", "xonxoff", NULL};

static const char *const on_off[] = {"on", "off", NULL};

/* What a verb returns when its answer will follow. */
static const char later[] = "";

static struct {
	struct mux *mux;
	unsigned ids[DUMPS_MAX]; /* oldest first */
	size_t count;
	unsigned channel; /* that the oldest has reached */
	struct event *timer;
} dumps;

struct order {
	struct mux *mux;
	unsigned id;
	struct port *port; /* if one was named */
	char **settings;
};

static const char *yes_no(bool value)
{
	return value ? "yes" : "no";
}

static void describe_device(const struct tty_format *f, unsigned modem, char *text, size_t size)
{
	static const char *const names[] = {"dtr", "rts", "cd", "cts", "dsr", "ri"};
	char up[sizeof(",dtr,rts,cd,cts,dsr,ri")] = ",";
	size_t len = 0;

	for (size_t i = 0; i < NELEM(names); i++)
		if (modem & MODEM_DTR << i)
			len += snprintf(up + len, sizeof(up) - len, ",%s", names[i]);
	snprintf(text, size, " baud=%u bits=%u parity=%s stop_bits=%u flow=%s modem=%s", f->baud,
		 f->bits, parities[f->parity], f->stop_bits, flows[f->flow], up + 1);
}

static void dump_port(struct mux *mux, unsigned id, const struct port *port)
{
	const struct port_config *c = port_config(port);
	struct port_state s = port_state(port);
	char device[128] = "";

	if (c->device != NULL)
		describe_device(&c->format, s.present ? s.modem : 0, device, sizeof(device));
	mux_say(mux,
		"row %u port=%s kind=%s enabled=%s present=%s call=%s local_echo=%s cps=%.10g "
		"input=%zu output=%zu calls=%" PRIu64 " bytes_in=%" PRIu64 " bytes_out=%" PRIu64
		" errors=%" PRIu64 " overruns=%" PRIu64 " breaks=%" PRIu64 "%s",
		id, c->name, c->device != NULL ? "device" : "pty", yes_no(s.enabled),
		yes_no(s.present), yes_no(s.in_call), yes_no(s.local_echo), c->cps, s.input,
		s.output, s.counters.calls, s.counters.bytes_in, s.counters.bytes_out,
		s.counters.errors, s.counters.overruns, s.counters.breaks, device);
}

static void dump_piece(void)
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
	if (mux_heard(dumps.mux, 0))
		dump_piece();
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
	return later;
}

void task_cancel(void)
{
	loop_free(&dumps.timer);
	dumps.count = dumps.channel = 0;
}

static const char *set_format(struct tty_format *f, const char *word)
{
	const char *value;
	int choice;

	if ((value = word_value(word, "baud")) != NULL)
		return word_number(value, BAUD_MIN, BAUD_MAX, &f->baud) ? NULL
									: "baud is out of range";
	if ((value = word_value(word, "bits")) != NULL)
		return word_number(value, 5, 8, &f->bits) ? NULL : "bits is 5 to 8";
	if ((value = word_value(word, "stop_bits")) != NULL)
		return word_number(value, 1, 2, &f->stop_bits) ? NULL : "stop_bits is 1 or 2";
	if ((value = word_value(word, "parity")) != NULL) {
		if ((choice = word_choice(value, parities)) < 0)
			return "parity is none, even or odd";
		f->parity = choice;
	} else if ((value = word_value(word, "flow")) != NULL) {
		if ((choice = word_choice(value, flows)) < 0)
			return "flow is none, rtscts or xonxoff";
		f->flow = choice;
	} else {
		return "the settings are cps, baud, bits, parity, stop_bits, flow, dtr and rts";
	}
	return NULL;
}

static const char *set_output(struct port_config *config, unsigned line, const char *value)
{
	int off = word_choice(value, on_off);

	if (off < 0)
		return "dtr and rts are on or off";
	config->lowered = off ? config->lowered | line : config->lowered & ~line;
	return NULL;
}

static const char *set_device(struct port_config *config, const char *word)
{
	const char *value;

	if ((value = word_value(word, "dtr")) != NULL)
		return set_output(config, MODEM_DTR, value);
	if ((value = word_value(word, "rts")) != NULL)
		return set_output(config, MODEM_RTS, value);
	return set_format(&config->format, word);
}

static const char *do_set(const struct order *o)
{
	struct port_config config = *port_config(o->port);
	const char *why, *cps;

	for (char **word = o->settings; *word != NULL; word++) {
		if ((cps = word_value(*word, "cps")) != NULL) {
			if (!word_real(cps, 0, 0, &config.cps) &&
			    !word_real(cps, CPS_MIN, CPS_MAX, &config.cps))
				return "cps is out of range; 0 means unpaced";
		} else if ((why = set_device(&config, *word)) != NULL) {
			return why;
		} else if (config.device == NULL) {
			return "a PTY has no format or modem lines; its speed is cps";
		}
	}
	if (config.lowered & MODEM_RTS && config.format.flow == TTY_FLOW_RTSCTS)
		return "rts can't be off while flow is rtscts";
	return table_configure(config.name, &config);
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

static const char *do_hang_up(const struct order *o)
{
	port_hang_up(o->port);
	return NULL;
}

static const char *do_break(const struct order *o)
{
	return port_break(o->port);
}

/* The host goes on to restart the link, once it has the answer. */
static const char *do_reset(const struct order *o)
{
	table_reset();
	return NULL;
}

static const struct {
	const char *verb;
	int min_args, max_args;                    /* the first is a port */
	const char *(*run)(const struct order *o); /* returns NULL, or why it failed */
} verbs[] = {
	{"dump", 0, 1, do_dump},      {"set", 2, MUX_WORDS_MAX, do_set},
	{"enable", 1, 1, do_enable},  {"disable", 1, 1, do_disable},
	{"hangup", 1, 1, do_hang_up}, {"break", 1, 1, do_break},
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

void task_run(struct mux *mux, int count, char **words)
{
	struct order order = {.mux = mux};
	const char *why;

	if (count < 3 || !word_number(words[1], 0, UINT_MAX, &order.id))
		return;
	why = run(&order, count - 2, words + 2);
	if (why == NULL)
		mux_say(mux, "done %u", order.id);
	else if (why != later)
		mux_say(mux, "failed %u %s", order.id, why);
}
