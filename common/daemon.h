/* The main() that dccd and chiod share: flags, signals, the event loop and the service manager. */
#ifndef COMMON_DAEMON_H
#define COMMON_DAEMON_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/resource.h>

struct daemon {
	const char *name;
	const char *summary;     /* one line, for --help */
	const char *other_usage; /* NULL, or another form of the command line, for --help */
	const char *default_config;

	/* Returns the configuration, or NULL after printing "file:line: cause". */
	void *(*load)(const char *path);
	void (*unload)(void *config);
	/*
	 * Applies a configuration, at start and at each SIGHUP. `config` stays valid until a later
	 * one has been applied. On failure it logs why and returns false: a daemon that is
	 * starting then exits, and a running one keeps its old configuration.
	 */
	bool (*apply)(const void *config);
	/* Writes a one-line status for the service manager. */
	void (*status)(char *buf, size_t size);

	/*
	 * stop() is called at SIGTERM or SIGINT, to tell peers that the daemon is stopping. The
	 * loop then runs until quiet() says that they have heard, or for a second at most.
	 */
	void (*stop)(void);
	bool (*quiet)(void);
	/* Frees and removes whatever apply() made, even if it failed. */
	void (*finish)(void);
};

/*
 * Runs the daemon and returns its exit status. It ignores SIGPIPE and SIGXFSZ, so a child process
 * should restore them.
 */
int daemon_main(const struct daemon *daemon, int argc, char **argv);

/* These parts of daemon_main() are for a program that has no config file, and its own loop. */

/* Sets up signals, limits, the locale and the log. */
void daemon_prepare_process(void);
/* Runs the loop until `quiet` returns true, or for a second at most. */
void daemon_linger(bool (*quiet)(void));
/*
 * Puts /dev/null in place of standard input, output and error, so that whoever reads them isn't
 * kept waiting. Standard error stays if it is a regular file.
 */
void daemon_close_standard_descriptors(void);

/* RLIMIT_NOFILE as it was before the daemon raised it, for a child process to restore. */
const struct rlimit *daemon_original_nofile(void);

#endif
