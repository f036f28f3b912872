/* The processes that `command` lines start. */
#ifndef CHIOD_PTY_CHILD_H
#define CHIOD_PTY_CHILD_H

#include "chiod/config.h"

struct child;

struct child_request {
	const struct line_config *config;
	const char *line, *term;
	int slave;                 /* becomes its controlling terminal */
	void (*exited)(void *arg); /* the struct child is freed when this returns */
	void *arg;
};

/*
 * Returns NULL and sets errno if it can't fork. If the command can't be run, the child says why
 * on its terminal and exits.
 */
struct child *child_start(const struct child_request *request);
pid_t child_pid(const struct child *child);
/* Frees `child`, and `exited` will not be called. The process is still reaped. */
void child_abandon(struct child *child);

/* Stops watching for SIGCHLD, when chiod exits. */
void child_finish(void);

#endif
