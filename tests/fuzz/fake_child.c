/*
 * Stands in for chiod/pty/child.c and chiod/request/job.c, so that a fuzzer starts no process. A
 * command on a PTY can't be started. One on pipes says nothing, and exits after a second.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

#include "chiod/request/job.h"
#include "common/loop.h"
#include "common/xalloc.h"
#include "tests/fuzz/fuzz.h"

#define JOB_TIME SEC

struct child {
	struct event *timer;
	void (*exited)(void *arg, int status);
	void *arg;
};

struct child *child_start(const struct child_request *request)
{
	errno = EAGAIN;
	return NULL;
}

pid_t child_pid(const struct child *child)
{
	abort(); /* only a command on a PTY is asked for this, and then it is sent signals */
}

void child_abandon(struct child *child)
{
	loop_free(&child->timer);
	free(child);
}

void child_finish(void)
{
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct child *child = arg;

	child->exited(child->arg, 0);
	child_abandon(child);
}

static int open_null(void)
{
	int fd = open("/dev/null", O_RDWR | O_CLOEXEC);

	require(fd >= 0);
	return fd;
}

struct child *job_start(struct child_request *request, struct stream *io, struct stream *errors)
{
	struct child *child = xmalloc(sizeof(*child));

	*child = (struct child){loop_timer(on_timer, child), request->exited, request->arg};
	loop_at(child->timer, loop_now() + JOB_TIME);
	stream_start(io, open_null(), open_null());
	stream_start(errors, open_null(), -1);
	return child;
}

void job_hang_up(struct child *child)
{
	child_abandon(child);
}
