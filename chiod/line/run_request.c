#include "chiod/line/run_request.h"

#include <stdlib.h>

#include "common/stream/vector.h"
#include "common/xalloc.h"

struct run_request run_request_make(unsigned id, char *const *command, const char *user)
{
	struct run_request request = {.id = id};

	if (command != NULL) {
		request.command = vector_copy(command);
		request.user = user != NULL ? xstrdup(user) : NULL;
		request.config = xmalloc(sizeof(*request.config));
	}
	return request;
}

void run_request_free(struct run_request *request)
{
	free(request->command);
	free(request->user);
	free(request->config);
}

const struct line_config *run_request_config(struct run_request *request,
					     const struct line_config *entry)
{
	if (request->command == NULL)
		return entry;
	*request->config = (struct line_config){
		.match = entry->match,
		.command = request->command,
		.user = request->user,
		.local_echo = entry->local_echo,
		.log = entry->log,
		.watchers = entry->watchers.given ? entry->watchers : entry->owners,
	};
	return request->config;
}

void run_request_exited(struct run_request *request, int status)
{
	if (request->id == 0)
		return;
	request->exited = request->exit_due = true;
	request->status = status;
}

void run_request_report_exit(struct run_request *request, struct mux *mux)
{
	request->exit_due = false;
	mux_say(mux, "exit %u %d", request->id, request->status);
}
