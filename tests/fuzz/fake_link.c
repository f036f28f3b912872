#include "tests/fuzz/fake_link.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/sys/queue.h>

#include "common/efcl/classic/format.h"
#include "common/link/link_config.h"
#include "common/link/tcp/listener.h"
#include "common/loop.h"
#include "common/mux/demux.h"
#include "common/xalloc.h"
#include "tests/fuzz/fuzz.h"

#define LONG_INTERVAL 100000000 /* characters, so that no CHS is ever due */
#define IDLE_BLOCKS 6           /* a classic stream never pauses, but so much filler is as good */

struct link {
	LIST_ENTRY(link) entry;
	struct link_config config;
	const struct efcl_user *user;
	void *arg;
	bool host, classic;
	struct event *kick, *restart;

	struct peer_view view;
	struct demux *demux; /* NULL before first contact */
	size_t items, said_len;
	struct credit {
		uint32_t sent, granted; /* the second is beyond CREDIT_INITIAL */
	} credits[CHANNEL_COUNT];
};

struct listener {
	const struct link_config *config;
	listener_admit_fn *admit;
	void *arg;
};

static LIST_HEAD(, link) links = LIST_HEAD_INITIALIZER(links);
static struct listener listener;

struct listener *listener_create(const struct link_config *config, listener_admit_fn *admit,
				 void *arg)
{
	listener = (struct listener){config, admit, arg};
	return &listener;
}

void listener_destroy(struct listener *l)
{
	*l = (struct listener){0};
}

bool listener_reconfigure(struct listener *l, const struct link_config *config)
{
	l->config = config;
	return true;
}

struct link *fake_link_admit(const char *name)
{
	const char *why;

	return listener.admit(listener.arg, name, listener.config, &why);
}

struct link *fake_link_configured(void)
{
	struct link *link;

	LIST_FOREACH(link, &links, entry)
		if (link->config.kind != LINK_LISTEN)
			break;
	return link;
}

bool fake_link_exists(const struct link *wanted)
{
	struct link *link;

	LIST_FOREACH(link, &links, entry)
		if (link == wanted)
			break;
	return link != NULL;
}

static void on_kick(evutil_socket_t fd, short what, void *arg)
{
	peer_listen(arg);
}

static void on_restart(evutil_socket_t fd, short what, void *arg)
{
	peer_start(arg);
}

struct link *link_create(const struct link_config *config, bool host, const char *name,
			 const struct efcl_user *user, void *arg)
{
	struct link *link = xcalloc(1, sizeof(*link));

	link_config_assign(&link->config, config);
	link->user = user;
	link->arg = arg;
	link->host = host;
	link->classic = config->profile == EFCL_CLASSIC;
	link->kick = loop_timer(on_kick, link);
	link->restart = loop_timer(on_restart, link);
	LIST_INSERT_HEAD(&links, link, entry);
	return link;
}

void link_destroy(struct link *link)
{
	LIST_REMOVE(link, entry);
	if (link->demux != NULL)
		demux_destroy(link->demux);
	loop_free(&link->kick);
	loop_free(&link->restart);
	link_config_clear(&link->config);
	free(link);
}

bool link_reconfigure(struct link *link, const struct link_config *config)
{
	return true;
}

const struct link_config *link_config(const struct link *link)
{
	return &link->config;
}

void link_kick(struct link *link)
{
	loop_soon(link->kick);
}

void link_restart(struct link *link)
{
	loop_soon(link->restart);
}

const char *link_cause(const struct link *link)
{
	return "";
}

void link_stats(const struct link *link, struct efcl_stats *stats)
{
	*stats = (struct efcl_stats){.up = link->demux != NULL && !link->view.down};
}

const char *link_where(const struct link *link)
{
	return "there";
}

const char *link_proved_name(const struct link *link)
{
	return link->view.proved;
}

unsigned link_rate(const struct link *link)
{
	return link_config_rate(&link->config);
}

static void on_data(void *arg, unsigned channel, const uint8_t *data, size_t len)
{
	struct link *link = arg;
	char *said = link->view.said;

	link->items++;
	if (channel != CONTROL_CHANNEL) {
		link->view.data += len;
		return;
	}
	for (size_t i = 0; i < len; i++) {
		if (link->said_len == sizeof(link->view.said) - 1) {
			link->said_len /= 2;
			memmove(said, said + link->said_len + 1, link->said_len);
		}
		said[link->said_len++] = (char)data[i];
	}
	said[link->said_len] = '\0';
}

static void on_mark(void *arg, unsigned channel, enum control code, uint32_t value)
{
	struct link *link = arg;

	link->items++;
	link->view.marks++;
}

static void on_signal(void *arg, unsigned channel, uint32_t kind, const uint32_t args[SIGNAL_ARGS])
{
	struct link *link = arg;

	require(kind < SIGNAL_KINDS);
	link->items++;
	link->view.signals[kind]++;
	if (kind == SIGNAL_CREDIT)
		link->credits[channel].granted = args[0] - CREDIT_INITIAL;
}

static void on_fault(void *arg, const char *why)
{
	fuzz_fail(__FILE__, __LINE__, why);
}

struct peer_view *peer_view(struct link *link)
{
	return &link->view;
}

size_t peer_credit(const struct link *link, unsigned channel)
{
	const struct credit *credit = &link->credits[channel];

	return (CREDIT_INITIAL + credit->granted - credit->sent) & COUNT_MASK;
}

void peer_start(struct link *link)
{
	static const struct demux_user user = {on_data, on_mark, on_signal, NULL, on_fault};

	if (link->demux != NULL)
		demux_destroy(link->demux);
	link->demux = demux_create(link->host ? OUTPUT : INPUT, link->classic, &user, link);
	link->view = (struct peer_view){.starts = link->view.starts + 1};
	link->said_len = 0;
	memset(link->credits, 0, sizeof(link->credits));
	link->user->event(link->arg, EFCL_START, NULL);
	link->user->event(link->arg, EFCL_UP, NULL);
	link_kick(link);
}

static void listen_to_classic(struct link *link)
{
	uint8_t block[CLASSIC_DATA];

	for (int idle = 0; idle < IDLE_BLOCKS; idle++) {
		size_t items = link->items;

		require(link->user->fill(link->arg, block, sizeof(block), loop_now()) ==
			sizeof(block));
		for (size_t i = 0; i < sizeof(block); i++)
			require(!classic_reserved(block[i]));
		demux_feed(link->demux, block, sizeof(block));
		if (link->items != items)
			idle = 0;
	}
}

/* The room that fill() is given varies, as on a real link. */
static void listen_to_adaptive(struct link *link)
{
	static uint8_t block[16384];
	size_t room = EFCL_FILL_MIN, len;

	while ((len = link->user->fill(link->arg, block, room, loop_now())) > 0) {
		require(len <= room);
		demux_feed(link->demux, block, len);
		if (room < sizeof(block))
			room *= 2;
	}
}

void peer_listen(struct link *link)
{
	if (link->demux != NULL && !link->view.deaf)
		(link->classic ? listen_to_classic : listen_to_adaptive)(link);
}

void peer_raw(struct link *link, const void *stream, size_t len)
{
	if (link->demux != NULL)
		link->user->deliver(link->arg, stream, len, loop_now());
}

void peer_control(struct link *link, enum control code, const uint32_t args[CONTROL_ARGS_MAX])
{
	uint8_t item[1 + CONTROL_ARGS_MAX * NUMBER_SIZE_MAX];

	peer_raw(link, item, (size_t)(control_put(item, code, args) - item));
}

static void put(struct link *link, enum control code, uint32_t arg)
{
	peer_control(link, code, (uint32_t[CONTROL_ARGS_MAX]){arg});
}

static void open_channel(struct link *link, unsigned channel)
{
	if (!link->host && link->classic)
		put(link, CTL_RST, LONG_INTERVAL);
	put(link, link->host ? CTL_BST : CTL_INC, channel);
}

static void close_channel(struct link *link, unsigned channel, size_t cost)
{
	link->credits[channel].sent += (uint32_t)cost;
	if (!link->host)
		put(link, CTL_DOC, 0);
}

void peer_data(struct link *link, unsigned channel, const void *data, size_t len)
{
	open_channel(link, channel);
	if (link->classic) {
		for (const uint8_t *c = data; c < (const uint8_t *)data + len; c++)
			*c < CONTROL_LIMIT ? put(link, CTL_SHIFT1, *c) : peer_raw(link, c, 1);
	} else {
		put(link, CTL_RUN, (uint32_t)len);
		peer_raw(link, data, len);
	}
	close_channel(link, channel, len);
}

void peer_say(struct link *link, const char *fmt, ...)
{
	char *line;
	va_list ap;
	int len;

	va_start(ap, fmt);
	len = vasprintf(&line, fmt, ap);
	va_end(ap);
	require(len >= 0);
	line[len] = '\n';
	peer_data(link, CONTROL_CHANNEL, line, (size_t)len + 1);
	free(line);
}

void peer_mark(struct link *link, unsigned channel, enum control code, uint32_t arg)
{
	open_channel(link, channel);
	put(link, code, arg);
	close_channel(link, channel, control_info(code)->cost);
}

void peer_signal(struct link *link, unsigned channel, uint32_t kind, uint32_t arg)
{
	if (kind == SIGNAL_CREDIT)
		peer_control(link, CTL_CRD, (uint32_t[CONTROL_ARGS_MAX]){channel, arg});
	else
		peer_control(link, CTL_SIG, (uint32_t[CONTROL_ARGS_MAX]){channel, kind, arg});
}

void link_peer_stopping(struct link *link)
{
}

struct console_wire *link_console(const struct link *link)
{
	return NULL;
}
