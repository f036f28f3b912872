#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"

/* A key's length in bytes. It is the size of the SHA-256 hash that the TLS cipher suites use. */
#define KEY_SIZE 32

static bool keygen_store(int fd, const char *text, size_t len)
{
	/* Set the mode again, because the umask may have removed the owner's permissions. */
	if (fchmod(fd, 0600) < 0)
		return false;
	while (len > 0) {
		ssize_t n = write(fd, text, len);

		if (n < 0)
			return false;
		text += n;
		len -= (size_t)n;
	}
	return fsync(fd) == 0 && close(fd) == 0;
}

int cmd_keygen(const struct cmd *cmd)
{
	const char *path = cmd->args[0];
	unsigned char key[KEY_SIZE];
	char text[2 * KEY_SIZE + 1];

	if (getrandom(key, sizeof(key), 0) != sizeof(key))
		cmd_die_errno("getrandom");
	for (size_t i = 0; i < sizeof(key); i++)
		snprintf(text + 2 * i, 3, "%02x", key[i]);
	text[sizeof(text) - 1] = '\n';

	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	if (fd < 0 && errno == EEXIST)
		cmd_die(STATUS_FAILED, "%s exists; remove it first to replace the key", path);
	if (fd < 0)
		cmd_die_errno(path);
	if (!keygen_store(fd, text, sizeof(text))) {
		int saved = errno;

		unlink(path);
		errno = saved;
		cmd_die_errno(path);
	}
	explicit_bzero(key, sizeof(key));
	explicit_bzero(text, sizeof(text));
	return STATUS_OK;
}
