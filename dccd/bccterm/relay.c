#include "dccd/bccterm/relay.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

/* Opens a pipe or a terminal again, so that O_NONBLOCK is ours alone. Returns -1 if it can't. */
static int reopen(int fd, const struct stat *st)
{
	char path[sizeof("/proc/self/fd/") + 10];
	unsigned number;

	/* Opening a PTY's master again would make a new PTY. */
	if (!S_ISFIFO(st->st_mode) && (!isatty(fd) || ioctl(fd, TIOCGPTN, &number) == 0))
		return -1;
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	return open(path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
}

void relay_init(struct relay *r, int from, int to, size_t read_max)
{
	struct stat st = {0};
	int own;

	fstat(to, &st);
	own = reopen(to, &st);
	*r = (struct relay){
		.from = from,
		.to = own >= 0 ? own : fcntl(to, F_DUPFD_CLOEXEC, 0),
		.read_max = read_max,
		.to_socket = S_ISSOCK(st.st_mode),
	};
	/* A blocking pipe that poll() says is ready takes PIPE_BUF bytes without waiting. */
	r->write_max = own >= 0 || r->to_socket || S_ISREG(st.st_mode) ? SIZE_MAX : PIPE_BUF;
}

void relay_finish(struct relay *r)
{
	if (r->to >= 0)
		close(r->to);
	r->to = -1;
	buffer_free(&r->pending);
}

void relay_poll(const struct relay *r, struct pollfd fds[2])
{
	bool reading = !r->read_ended && !r->write_failed && r->pending.len < r->read_max;

	fds[0] = (struct pollfd){.fd = reading ? r->from : -1, .events = POLLIN};
	fds[1] = (struct pollfd){.fd = r->pending.len > 0 ? r->to : -1, .events = POLLOUT};
}

size_t relay_read(struct relay *r, uint8_t buf[RELAY_READ_MAX])
{
	ssize_t len = read(r->from, buf, r->read_max);

	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return 0;
	r->read_ended = len <= 0;
	if (len < 0)
		r->error = errno;
	return MAX(len, 0);
}

size_t relay_write(struct relay *r, const uint8_t **written)
{
	size_t size = MIN(r->pending.len, r->write_max);
	ssize_t len;

	*written = buffer_data(&r->pending);
	if (size == 0)
		return 0;
	len = r->to_socket ? send(r->to, *written, size, MSG_DONTWAIT)
			   : write(r->to, *written, size);
	if (len < 0 && errno != EAGAIN && errno != EINTR) {
		r->error = errno;
		r->write_failed = true;
	}
	buffer_drop(&r->pending, r->write_failed ? r->pending.len : (size_t)MAX(len, 0));
	return MAX(len, 0);
}

bool relay_done(const struct relay *r)
{
	return r->write_failed || (r->read_ended && r->pending.len == 0);
}
