#include "dccd/bccterm/hub.h"

#include <signal.h>
#include <syslog.h>
#include <unistd.h>

#include "common/daemon.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/stream/packet.h"
#include "common/xalloc.h"
#include "dccd/bccterm/client.h"
#include "dccd/bccterm/health.h"
#include "dccd/bccterm/seat.h"
#include "dccd/bccterm/via.h"
#include "dccd/control_task.h"
#include "dccd/table.h"

#define TICK (250 * MSEC) /* how often the link's health is checked */

static struct {
	const struct options *options;
	struct trunk *trunk;
	struct via *via; /* NULL for a device */
	struct health health;
	struct event *tick;
} hub;

static const char *on_begin(void *arg, const char *name)
{
	if (hub.via != NULL)
		via_established(hub.via);
	table_connect(trunk_mux(hub.trunk), trunk_replays(hub.trunk));
	health_update(&hub.health, hub.trunk, loop_now());
	clients_connect(hub.trunk);
	return NULL;
}

static void on_end(void *arg, const char *why)
{
	char *text = xasprintf("the session is lost: chiod at %s %s", hub.options->peer, why);

	clients_disconnect(text);
	control_task_cancel();
	table_disconnect(why);
	free(text);
}

static void on_message(void *arg, int count, char **words)
{
	if (strcmp(words[0], "do") == 0)
		control_task_run(trunk_mux(hub.trunk), count, words);
	else
		clients_message(count, words);
}

static void on_tick(evutil_socket_t fd, short what, void *arg)
{
	health_update(&hub.health, hub.trunk, loop_now());
	clients_check();
	seats_check();
	loop_at(hub.tick, loop_now() + TICK);
}

/*
 * A warning explains why a link doesn't come up. Once it has, a warning would spoil the screen, and
 * is only kept for the status. The link's own warnings add nothing to what `via` reports.
 */
static void on_log(int priority, const char *text)
{
	if (priority <= LOG_WARNING && hub.via == NULL)
		health_set_cause(&hub.health, text);
	clients_log(text, priority <= LOG_WARNING && strstr(text, ": down: ") == NULL);
}

static void on_dial_trouble(const char *cause)
{
	health_set_cause(&hub.health, cause);
}

static void on_connection(evutil_socket_t listener, short what, void *arg)
{
	int fd = packet_accept(listener);

	if (fd >= 0)
		clients_add(fd);
}

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	clients_fail("the process that runs the link was told to stop");
}

static bool quiet(void)
{
	return trunk_quiet(hub.trunk);
}

static void start_link(const struct options *o)
{
	static const struct trunk_user trunk_user = {on_begin, on_end, on_message};
	static const struct via_user via_user = {
		.failed = clients_fail,
		.trouble = on_dial_trouble,
		.print = clients_print,
		.lend_terminal = clients_lend_terminal,
	};

	hub.trunk = trunk_create(&o->link, false, o->name, &trunk_user, NULL);
	seats_init(link_console(trunk_link(hub.trunk)));
	if (o->dial != NULL)
		hub.via = via_create(o, trunk_link(hub.trunk), &via_user);
}

static void serve(const struct hub_start *start)
{
	struct event *listener = NULL;

	/* The first turn opens the device. */
	event_base_loop(loop_base(), EVLOOP_ONCE | EVLOOP_NONBLOCK);
	if (start->probe >= 0)
		close(start->probe);
	if (start->listener >= 0) {
		listener = loop_watch(start->listener, EV_READ, on_connection, NULL);
		loop_enable(listener, true);
	}
	while (!clients_gone() && loop_turn())
		continue;
	loop_free(&listener);
	trunk_say_goodbye(hub.trunk);
	daemon_linger(quiet);
}

int hub_run(const struct options *o, const struct hub_start *start)
{
	static const int signals[] = {SIGHUP, SIGINT, SIGTERM};
	struct event *watches[NELEM(signals)];

	hub.options = o;
	for (size_t i = 0; i < NELEM(signals); i++) {
		watches[i] = loop_watch(signals[i], EV_SIGNAL, on_signal, NULL);
		loop_enable(watches[i], true);
	}
	log_set_verbose(true);
	log_set_sink(on_log);
	health_init(&hub.health, o->peer, loop_now());
	hub.tick = loop_timer(on_tick, NULL);
	loop_at(hub.tick, loop_now() + TICK);
	table_open_bare(STREAM_FIRST_CHANNEL);
	clients_init(&o->link, &hub.health);
	clients_add(start->client);
	start_link(o);

	serve(start);

	trunk_destroy(hub.trunk);
	seats_init(NULL);
	if (hub.via != NULL)
		via_destroy(hub.via);
	if (start->listener >= 0)
		close(start->listener);
	clients_finish();
	loop_free(&hub.tick);
	for (size_t i = 0; i < NELEM(signals); i++)
		loop_free(&watches[i]);
	loop_finish();
	return EXIT_SUCCESS;
}
