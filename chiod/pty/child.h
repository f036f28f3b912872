/* The processes that `command` lines start. */
#ifndef CHIOD_PTY_CHILD_H
#define CHIOD_PTY_CHILD_H

#include "chiod/config.h"

struct child;

struct child_request {
	const struct line_config *config;
	const char *line, *term;
	int slave;                 /* becomes its controlling terminal */
	void (*exited)(void *arg); /* after which the child is gone */
	void *arg;
};

/* Returns NULL and errno. A command that can't be run says why on its terminal, and exits. */
struct child *child_start(const struct child_request *request);
pid_t child_pid(const struct child *child);
/* Its exit is no longer of interest. It is still waited for. */
void child_abandon(struct child *child);

void child_finish(void);

#endif
