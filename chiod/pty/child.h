/* The processes that `command` lines and concentrators' requests start. */
#ifndef CHIOD_PTY_CHILD_H
#define CHIOD_PTY_CHILD_H

#include "chiod/config.h"

#define CHILD_FDS 3
#define EXIT_SIGNALLED 128 /* plus the number of the signal that killed it */

struct child;

struct child_request {
	const struct line_config *config;
	const char *line;   /* its name; NULL for a command on pipes */
	bool requested;     /* a concentrator chose the command, and not chiod.conf */
	const char *term;   /* NULL if `fds` are pipes, and not its controlling terminal */
	int fds[CHILD_FDS]; /* its standard input, output and error */
	/* `status` is as a shell would give it. The struct child is freed when this returns. */
	void (*exited)(void *arg, int status);
	void *arg;
};

/*
 * Returns NULL and sets errno if it can't fork. If the command can't be run, the child says why
 * on its standard error and exits. Unless it was `requested`, that is logged too.
 */
struct child *child_start(const struct child_request *request);
pid_t child_pid(const struct child *child);
/* Frees `child`, and `exited` will not be called. The process is still reaped. */
void child_abandon(struct child *child);

/* Stops watching for SIGCHLD, when chiod exits. */
void child_finish(void);

#endif
