#include "tests/fuzz/fake_daemon.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "chiod/stdio/stdio.h"
#include "common/daemon.h"
#include "tests/fuzz/fake_loop.h"
#include "tests/fuzz/fuzz.h"

int renamed_main(int argc, char **argv);

static const struct daemon *running;
static void *loaded;

int daemon_main(const struct daemon *daemon, int argc, char **argv)
{
	running = daemon;
	return 0;
}

/* Only a command's start asks for it. */
bool stdio_wanted(int argc, char **argv)
{
	return false;
}

int stdio_main(int argc, char **argv)
{
	abort();
}

const struct rlimit *daemon_original_nofile(void)
{
	fuzz_fail(__FILE__, __LINE__, "no program is started");
}

void fake_daemon_start(const char *config)
{
	signal(SIGPIPE, SIG_IGN);
	renamed_main(0, NULL);
	loaded = running->load(fuzz_file("daemon.conf", config, strlen(config)));
	require(loaded != NULL);
	fake_daemon_reload();
}

void fake_daemon_reload(void)
{
	/* The target for the bccterm command plays the same scripts, and has no daemon. */
	if (running != NULL)
		require(running->apply(loaded));
}

void fake_daemon_stop(void)
{
	running->stop();
	fake_loop_settle();
	running->quiet();
	running->finish();
	running->unload(loaded);
	fake_loop_finish();
}
