#include "common/stream/packet.h"

#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/stream/vector.h"
#include "common/xalloc.h"

#define FDS_SIZE (PACKET_FDS * sizeof(int))

union rights {
	struct cmsghdr header;
	char space[CMSG_SPACE(FDS_SIZE)];
};

static socklen_t make_address(struct sockaddr_un *address, const char *name)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	snprintf(address->sun_path + 1, sizeof(address->sun_path) - 1, "bccterm/%u/%s",
		 (unsigned)geteuid(), name);
	return offsetof(struct sockaddr_un, sun_path) + 1 + strlen(address->sun_path + 1);
}

static int fail(int fd, int error)
{
	close(fd);
	errno = error;
	return -1;
}

static int check_peer(int fd)
{
	struct ucred peer;

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)}) < 0 ||
	    peer.uid != geteuid())
		return fail(fd, EPERM);
	return fd;
}

int packet_listen(const char *name)
{
	struct sockaddr_un address;
	socklen_t len = make_address(&address, name);
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd >= 0 &&
	    (bind(fd, (struct sockaddr *)&address, len) < 0 || listen(fd, SOMAXCONN) < 0))
		return fail(fd, errno);
	return fd;
}

int packet_accept(int listener)
{
	int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

	return fd < 0 ? -1 : check_peer(fd);
}

int packet_connect(const char *name)
{
	struct sockaddr_un address;
	socklen_t len = make_address(&address, name);
	int fd = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return -1;
	return connect(fd, (struct sockaddr *)&address, len) < 0 ? fail(fd, errno) : check_peer(fd);
}

bool packet_send(int fd, const char *const *words, const int fds[PACKET_FDS])
{
	union rights rights = {.header = {.cmsg_len = CMSG_LEN(FDS_SIZE),
					  .cmsg_level = SOL_SOCKET,
					  .cmsg_type = SCM_RIGHTS}};
	struct buffer packed = {0};
	struct iovec data;
	struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1};
	ssize_t sent;

	vector_pack(&packed, (char *const *)words);
	data = (struct iovec){(void *)buffer_data(&packed), packed.len};
	if (fds != NULL) {
		memcpy(CMSG_DATA(&rights.header), fds, FDS_SIZE);
		message.msg_control = &rights;
		message.msg_controllen = sizeof(rights);
	}
	do
		sent = sendmsg(fd, &message, MSG_NOSIGNAL);
	while (sent < 0 && errno == EINTR);
	buffer_free(&packed);
	return sent >= 0;
}

/* Takes the descriptors that came with a packet. If there are too few, it closes them. */
static bool take_fds(const struct msghdr *message, int fds[PACKET_FDS])
{
	const struct cmsghdr *header = CMSG_FIRSTHDR(message);
	size_t size = header != NULL ? header->cmsg_len - CMSG_LEN(0) : 0;

	if (size == 0 || size > FDS_SIZE)
		return false;
	memcpy(fds, CMSG_DATA(header), size);
	for (size_t i = 0; size < FDS_SIZE && i < size / sizeof(int); i++)
		close(fds[i]);
	return size == FDS_SIZE;
}

static ssize_t peek_length(int fd)
{
	ssize_t len;

	/* A peer that closes with packets unread causes one ECONNRESET, ahead of what it sent. */
	do
		len = recv(fd, NULL, 0, MSG_PEEK | MSG_TRUNC);
	while (len < 0 && (errno == EINTR || errno == ECONNRESET));
	if (len == 0)
		errno = EPIPE;
	return len;
}

char **packet_receive(int fd, int fds[PACKET_FDS])
{
	ssize_t len = peek_length(fd), got;
	union rights rights;
	struct iovec data;
	struct msghdr message = {.msg_iov = &data, .msg_iovlen = 1};
	char **words = NULL;

	if (len <= 0)
		return NULL;
	data = (struct iovec){xmalloc(len), len};
	if (fds != NULL) {
		message.msg_control = &rights;
		message.msg_controllen = sizeof(rights);
	}
	do
		got = recvmsg(fd, &message, MSG_CMSG_CLOEXEC);
	while (got < 0 && errno == ECONNRESET);
	if (got == len && (fds == NULL || take_fds(&message, fds))) {
		words = vector_unpack(data.iov_base, len);
		for (int i = 0; words == NULL && fds != NULL && i < PACKET_FDS; i++)
			close(fds[i]);
	}
	free(data.iov_base);
	errno = EPROTO;
	return words;
}
