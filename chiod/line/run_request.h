/*
 * What a concentrator has asked a line to run, in place of the program in chiod.conf, and the
 * "exit" message that it is owed when that command ends.
 */
#ifndef CHIOD_LINE_RUN_REQUEST_H
#define CHIOD_LINE_RUN_REQUEST_H

#include "chiod/config.h"
#include "common/mux/mux.h"

/* It starts zeroed, which means that nothing has been asked. */
struct run_request {
	unsigned id;    /* for the "exit" message; 0 if there is no request */
	char **command; /* NULL if the request was denied, and so only wants that message */
	char *user;
	struct line_config *config; /* the line's entry in chiod.conf, with those two put in */
	bool exited;                /* no command is to be started again */
	bool exit_due;              /* "exit" is to be sent after the last output */
	int status;
};

/* Copies `command` and `user`, either of which may be NULL. */
struct run_request run_request_make(unsigned id, char *const *command, const char *user);
void run_request_free(struct run_request *request);

/*
 * Returns the settings for a line whose `entry` in chiod.conf is given. A requested command is
 * logged and watched as the entry says, but takes nothing else from it.
 */
const struct line_config *run_request_config(struct run_request *request,
					     const struct line_config *entry);

/* Records the command's `status`, as a shell would give it, if there is a request. */
void run_request_exited(struct run_request *request, int status);
/* Sends the "exit" message. Call it only while `exit_due`. */
void run_request_report_exit(struct run_request *request, struct mux *mux);

#endif
