/* chiod, the daemon at the host. This file starts, reloads and stops its parts. */
#include <stdio.h>

#include "chiod/line/registry.h"
#include "chiod/link/links.h"
#include "chiod/programs.h"
#include "chiod/pty/child.h"
#include "chiod/pty/hangup.h"
#include "chiod/pty/symlink_list.h"
#include "chiod/rfc2217/telnet_server.h"
#include "chiod/socket/request.h"
#include "chiod/socket/server.h"
#include "chiod/stdio/stdio.h"
#include "common/daemon.h"

static bool apply(const void *arg)
{
	static bool started;
	const struct chiod_config *config = arg;

	/*
	 * At start, lock the socket before opening the links, so that a second chiod reports that
	 * one is already running, and not that an address is in use.
	 */
	if (!started) {
		if (!server_configure(config))
			return false;
		symlink_list_start(config->socket);
	}
	if (!links_prepare(config))
		return false;
	if (started && !server_configure(config)) {
		links_abandon();
		return false;
	}
	started = true;
	request_configure(config);
	registry_configure(config, programs_choose);
	concentrator_configure_all(config);
	links_commit(config);
	client_recheck_all();
	telnet_server_configure(config);
	return true;
}

static void status(char *buf, size_t size)
{
	size_t links = 0, up = 0, ports = 0, calls = 0;

	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc)) {
		struct concentrator_state state = concentrator_state(dcc);

		links++;
		up += concentrator_up(dcc);
		ports += state.ports;
		calls += state.calls;
	}
	snprintf(buf, size, "%zu of %zu links up; %zu lines, %zu calls", up, links, ports, calls);
}

static void stop(void)
{
	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc))
		trunk_say_goodbye(concentrator_trunk(dcc));
}

static bool quiet(void)
{
	for (struct concentrator *dcc = concentrator_next(NULL); dcc != NULL;
	     dcc = concentrator_next(dcc))
		if (!trunk_quiet(concentrator_trunk(dcc)))
			return false;
	return true;
}

static void finish(void)
{
	links_finish();
	client_destroy_all();
	telnet_server_finish();
	registry_finish();
	symlink_list_finish();
	hangup_finish();
	child_finish();
	server_finish();
}

static void *load(const char *path)
{
	return chiod_config_load(path);
}

static void unload(void *config)
{
	chiod_config_free(config);
}

int main(int argc, char **argv)
{
	static const struct daemon chiod = {
		.name = "chiod",
		.summary = "The host's end: buffers every line of every dccd, and serves programs.",
		.other_usage = STDIO_USAGE,
		.default_config = "/etc/bccterm/chiod.conf",
		.load = load,
		.unload = unload,
		.apply = apply,
		.status = status,
		.stop = stop,
		.quiet = quiet,
		.finish = finish,
	};

	if (stdio_wanted(argc, argv))
		return stdio_main(argc, argv);
	return daemon_main(&chiod, argc, argv);
}
