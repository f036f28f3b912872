#include "dccd/console_viewer.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/buffer.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define BACKLOG_MAX (1u << 20) /* bytes: a minute and a half at 115200 baud */

struct console_viewer {
	int fd;
	struct buffer backlog;
	struct event *writable;
};

static void write_backlog(evutil_socket_t fd, short what, void *arg)
{
	struct console_viewer *viewer = arg;
	ssize_t written = write(viewer->fd, buffer_data(&viewer->backlog), viewer->backlog.len);

	if (written >= 0)
		buffer_drop(&viewer->backlog, (size_t)written);
	else if (errno != EAGAIN && errno != EINTR)
		buffer_drop(&viewer->backlog, viewer->backlog.len);
	loop_enable(viewer->writable, viewer->backlog.len > 0);
}

struct console_viewer *console_viewer_create(int fd)
{
	struct console_viewer *viewer = xcalloc(1, sizeof(*viewer));

	viewer->fd = fd;
	viewer->writable = loop_watch(fd, EV_WRITE, write_backlog, viewer);
	return viewer;
}

void console_viewer_destroy(struct console_viewer *viewer)
{
	if (viewer == NULL)
		return;
	loop_free(&viewer->writable);
	buffer_free(&viewer->backlog);
	free(viewer);
}

void console_viewer_show(struct console_viewer *viewer, const void *text, size_t len)
{
	buffer_add(&viewer->backlog, text, len);
	if (viewer->backlog.len > BACKLOG_MAX)
		buffer_drop(&viewer->backlog, viewer->backlog.len - BACKLOG_MAX);
	write_backlog(viewer->fd, 0, viewer);
}
