#include "chiod/request/job.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

#include "common/reserve.h"

static void close_all(const int fds[CHILD_FDS], int count)
{
	int error = errno;

	for (int i = 0; i < count; i++)
		close(fds[i]);
	errno = error;
}

struct child *job_start(struct child_request *request, struct stream *io, struct stream *errors)
{
	int ours[CHILD_FDS], made = 0, ends[2];
	struct child *child = NULL;

	for (; made < CHILD_FDS && reserve_check_client() == 0 && pipe2(ends, O_CLOEXEC) == 0;
	     made++) {
		request->fds[made] = ends[made != STDIN_FILENO];
		ours[made] = ends[made == STDIN_FILENO];
	}
	if (made == CHILD_FDS)
		child = child_start(request);
	close_all(request->fds, made);
	if (child == NULL) {
		close_all(ours, made);
		return NULL;
	}
	stream_start(io, ours[STDOUT_FILENO], ours[STDIN_FILENO]);
	stream_start(errors, ours[STDERR_FILENO], -1);
	return child;
}

void job_hang_up(struct child *child)
{
	/* A child that has only just been forked has no group of its own yet. */
	if (kill(-child_pid(child), SIGHUP) < 0)
		kill(child_pid(child), SIGHUP);
	child_abandon(child);
}
