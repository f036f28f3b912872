/* dccd: the concentrator. */
#include <stdio.h>
#include <string.h>

#include "common/daemon.h"
#include "common/link/trunk.h"
#include "common/log.h"
#include "common/loop.h"
#include "dccd/config.h"
#include "dccd/console_pty.h"
#include "dccd/control_task.h"
#include "dccd/table.h"

/* How long a reload that replaces the link waits for the host to acknowledge "bye". */
#define GOODBYE_TIME SEC
#define GOODBYE_POLL (10 * MSEC)

static const struct dccd_config *current;
static struct trunk *trunk;
static struct event *relink_timer; /* NULL unless the old trunk is waiting for that */
static usec relink_by;
static struct console_pty *console; /* NULL unless the link has one */

static const char *on_begin(void *arg, const char *name)
{
	table_connect(trunk_mux(trunk), trunk_replays(trunk));
	return NULL;
}

static void on_end(void *arg, const char *why)
{
	if (current != NULL)
		log_notice("the host %s; restarting every call", why);
	control_task_cancel();
	table_disconnect(why);
}

static void on_message(void *arg, int count, char **words)
{
	if (strcmp(words[0], "do") == 0)
		control_task_run(trunk_mux(trunk), count, words);
}

static void join_console(struct console_wire *wire)
{
	if (console != NULL)
		console_pty_join(console, wire);
}

static void make_trunk(void)
{
	static const struct trunk_user user = {on_begin, on_end, on_message};

	trunk = trunk_create(&current->link, false, current->name, &user, NULL);
	join_console(link_console(trunk_link(trunk)));
}

static void on_relink(evutil_socket_t fd, short what, void *arg)
{
	if (!trunk_quiet(trunk) && loop_now() < relink_by) {
		loop_at(relink_timer, loop_now() + GOODBYE_POLL);
		return;
	}
	loop_free(&relink_timer);
	join_console(NULL);
	trunk_destroy(trunk);
	make_trunk();
}

/*
 * Replaces the trunk. It says "bye" first, or the host would keep the calls' programs running
 * while it waited for the old link to come back.
 */
static void relink(void)
{
	trunk_say_goodbye(trunk);
	relink_by = loop_now() + GOODBYE_TIME;
	relink_timer = loop_timer(on_relink, NULL);
	loop_soon(relink_timer);
}

/* A port may be taking the console's name, or giving up its own for it. So the order matters. */
static void apply_ptys(const struct dccd_config *config)
{
	const char *name = config->link.console;

	if (console != NULL && strcmp(console_pty_name(console), name) != 0) {
		console_pty_destroy(console);
		console = NULL;
	}
	table_apply(config->ports, config->port_count);
	if (console != NULL)
		console_pty_set_access(console, &config->console_access);
	else if (name[0] != '\0')
		console = console_pty_create(name, &config->console_access, table_pty_dir());
	join_console(link_console(trunk_link(trunk)));
}

static bool apply(const void *arg)
{
	const struct dccd_config *config = arg, *old = current;

	if (old == NULL && !table_open(config->pty_dir))
		return false;
	if (strcmp(config->pty_dir, table_pty_dir()) != 0) {
		log_warn("pty_dir can't change while dccd runs; restart it instead");
		return false;
	}
	current = config;
	if (old == NULL)
		make_trunk();
	else if (relink_timer == NULL && (strcmp(config->name, old->name) != 0 ||
					  !link_reconfigure(trunk_link(trunk), &config->link)))
		relink();
	apply_ptys(config);
	return true;
}

static void status(char *buf, size_t size)
{
	size_t calls = 0;

	for (unsigned channel = 1; channel < CHANNEL_COUNT; channel++)
		calls += table_port(channel) != NULL && port_in_call(table_port(channel));
	snprintf(buf, size, "link %s is %s; %zu ports, %zu calls", link_where(trunk_link(trunk)),
		 trunk_up(trunk) ? "up" : "down", current->port_count, calls);
}

static void stop(void)
{
	loop_free(&relink_timer);
	trunk_say_goodbye(trunk);
}

static bool quiet(void)
{
	return trunk_quiet(trunk);
}

static void finish(void)
{
	current = NULL;
	loop_free(&relink_timer);
	console_pty_destroy(console);
	console = NULL;
	trunk_destroy(trunk);
	table_close();
}

static void *load(const char *path)
{
	return dccd_config_load(path);
}

static void unload(void *config)
{
	dccd_config_free(config);
}

int main(int argc, char **argv)
{
	static const struct daemon dccd = {
		.name = "dccd",
		.summary =
			"The concentrator: gives terminals their ports, and links them to chiod.",
		.default_config = "/etc/bccterm/dccd.conf",
		.load = load,
		.unload = unload,
		.apply = apply,
		.status = status,
		.stop = stop,
		.quiet = quiet,
		.finish = finish,
	};

	return daemon_main(&dccd, argc, argv);
}
