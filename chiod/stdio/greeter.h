/*
 * What `chiod --stdio` does first on pipes. It offers bccterm a session that can be resumed. To
 * start one it forks a keeper (keeper.h), which outlives the pipes. Either way it then hands the
 * pipes to that session's keeper, and waits until they are done with, because ssh and docker close
 * them when the process that they started exits.
 */
#ifndef CHIOD_STDIO_GREETER_H
#define CHIOD_STDIO_GREETER_H

#include "common/link/link_config.h"
#include "common/link/resume.h"

struct greeter_result {
	bool serve; /* this process is to run the link */
	int status; /* its exit status */
	/*
	 * In a new keeper, these are for keeper_start(). `listener` is -1 if the peer sent frames
	 * without a greeting, so that the link is to run on standard input and output.
	 */
	int listener;
	struct resume_ticket ticket;
};

/* It blocks, and may return in two processes. Call it before the event loop is first used. */
struct greeter_result greeter_run(const struct link_config *link);

#endif
