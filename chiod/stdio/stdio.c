#include "chiod/stdio/stdio.h"

#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "chiod/line/registry.h"
#include "chiod/link/concentrator.h"
#include "chiod/programs.h"
#include "chiod/pty/child.h"
#include "chiod/pty/hangup.h"
#include "chiod/stdio/greeter.h"
#include "chiod/stdio/keeper.h"
#include "chiod/stdio/tty_wire.h"
#include "common/conf/link_options.h"
#include "common/daemon.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define EXIT_USAGE 2

static struct {
	struct link_config link;
	struct greeter_result greeting; /* on pipes */
	bool on_tty;
	struct concentrator *dcc;
	bool had_session, stopping;
} stdio;

bool stdio_wanted(int argc, char **argv)
{
	for (int i = 1; i < argc; i++)
		if (strcmp(argv[i], "--stdio") == 0)
			return true;
	return false;
}

static bool parse_flags(struct link_options *link, int argc, char **argv)
{
	static const struct option options[] = {
		{"stdio", no_argument, NULL, 's'},
		{"baud", required_argument, NULL, 'b'},
		{"option", required_argument, NULL, 'o'},
		{"verbose", no_argument, NULL, 'v'},
		{0},
	};
	int flag;

	while ((flag = getopt_long(argc, argv, "b:o:v", options, NULL)) != -1) {
		if (flag == 'b')
			link_options_add_baud(link, optarg);
		else if (flag == 'v')
			log_set_verbose(true);
		else if (flag != 's' && (flag != 'o' || !link_options_add(link, optarg)))
			return false;
	}
	return optind == argc;
}

static const char *admit_any_name(struct concentrator *dcc, const char *name)
{
	stdio.had_session = true;
	return NULL;
}

static void stop(void)
{
	stdio.stopping = true;
}

static void on_signal(evutil_socket_t number, short what, void *arg)
{
	stop();
}

static void on_wire_lost(void *arg, bool worked)
{
	stop();
}

/* A terminal stays a link for one bccterm after another. Pipes last for only one session. */
static bool session_over(void)
{
	return !stdio.on_tty && stdio.had_session &&
	       trunk_mux(concentrator_trunk(stdio.dcc)) == NULL;
}

static bool quiet(void)
{
	return trunk_quiet(concentrator_trunk(stdio.dcc));
}

static void connect_link(struct link *link)
{
	if (stdio.on_tty)
		link_give(link, tty_wire_create(link, stop), on_wire_lost, NULL);
	else if (stdio.greeting.listener >= 0)
		keeper_start(stdio.greeting.listener, &stdio.greeting.ticket, link, stop);
	else
		link_give(link,
			  wire_create_pair(dup(STDIN_FILENO), dup(STDOUT_FILENO), "standard input"),
			  on_wire_lost, NULL);
}

static void serve(void)
{
	static const int signals[] = {SIGHUP, SIGINT, SIGTERM};
	struct chiod_config *config = chiod_config_for_stdio();
	struct event *watches[NELEM(signals)];

	for (size_t i = 0; i < NELEM(signals); i++) {
		watches[i] = loop_watch(signals[i], EV_SIGNAL, on_signal, NULL);
		loop_enable(watches[i], true);
	}
	registry_configure(config, programs_choose);
	concentrator_configure_all(config);
	stdio.dcc = concentrator_create(&stdio.link, NULL, admit_any_name);
	connect_link(concentrator_link(stdio.dcc));
	while (!stdio.stopping && !session_over() && loop_turn())
		continue;
	trunk_say_goodbye(concentrator_trunk(stdio.dcc));
	daemon_linger(quiet);

	concentrator_destroy(stdio.dcc);
	keeper_finish();
	registry_finish();
	hangup_finish();
	child_finish();
	if (stdio.on_tty)
		tty_wire_drain();
	chiod_config_free(config);
	for (size_t i = 0; i < NELEM(signals); i++)
		loop_free(&watches[i]);
	loop_finish();
}

/* Returns false if this process has nothing to serve, with its exit status in *status. */
static bool prepare(bool has_baud, int *status)
{
	stdio.on_tty = isatty(STDIN_FILENO);
	if (stdio.on_tty) {
		*status = tty_wire_prepare(&stdio.link, has_baud) ? EXIT_SUCCESS : EXIT_FAILURE;
		return *status == EXIT_SUCCESS;
	}
	stdio.greeting = greeter_run(&stdio.link);
	if (!has_baud && stdio.greeting.ticket.baud != 0)
		stdio.link.baud = stdio.greeting.ticket.baud;
	*status = stdio.greeting.status;
	return stdio.greeting.serve;
}

int stdio_main(int argc, char **argv)
{
	struct link_options options = {0};
	int status = EXIT_USAGE;

	daemon_prepare_process();
	if (!parse_flags(&options, argc, argv))
		fputs("usage: " STDIO_USAGE "\n", stderr);
	else if (link_options_read(&options, true, NULL, &stdio.link) &&
		 prepare(options.has_baud, &status))
		serve();
	link_config_clear(&stdio.link);
	buffer_free(&options.text);
	return status;
}
