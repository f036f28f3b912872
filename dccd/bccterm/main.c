/*
 * bccterm: a concentrator whose port is the terminal that it runs in.
 *
 * It is two processes. The front (front.h) is the one that the user started, and owns the terminal.
 * The hub (hub.h) runs the link with dccd's parts. So the link goes on while the front is
 * suspended, and the fronts on one device can share a hub and leave in any order.
 */
#include "common/daemon.h"
#include "dccd/bccterm/front.h"
#include "dccd/bccterm/launch.h"
#include "dccd/bccterm/options.h"

int main(int argc, char **argv)
{
	static struct options options;
	struct hub_sockets hub;
	int status;

	daemon_prepare_process();
	status = options_parse(&options, argc, argv);
	if (status == OPTIONS_RUN)
		status = launch(&options, &hub) ? front_run(&options, &hub) : EXIT_OWN_FAILURE;
	options_free(&options);
	return status;
}
