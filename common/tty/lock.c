#include "common/tty/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "common/xalloc.h"

#define PREFIX "/var/lock/LCK.."

/* As in minicom, /dev/a/b has the lock file LCK..a_b, and a path elsewhere uses its last part. */
static char *file_for(const char *path)
{
	const char *name = strncmp(path, "/dev/", 5) == 0 ? path + 5 : basename(path);
	char *file = xasprintf(PREFIX "%s", name);

	for (char *c = file + strlen(PREFIX); *c != '\0'; c++)
		if (*c == '/')
			*c = '_';
	return file;
}

/* A lock file holds a process id as ten columns and a newline. */
static pid_t file_holder(const char *path)
{
	char *file = file_for(path), text[32] = "";
	int fd = open(file, O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC);
	long pid = fd != -1 && read(fd, text, sizeof(text) - 1) > 0 ? strtol(text, NULL, 10) : 0;

	if (fd != -1)
		close(fd);
	free(file);
	if (pid <= 0 || pid > INT_MAX || pid == getpid())
		return 0;
	return kill((pid_t)pid, 0) == 0 || errno == EPERM ? (pid_t)pid : 0;
}

/* A line of /proc/locks is like "1: FLOCK  ADVISORY  WRITE 4021 00:05:87 0 EOF". */
static pid_t flock_holder(const char *path)
{
	char line[256], wanted[64], *found;
	struct stat st;
	pid_t pid = 0;
	FILE *locks;

	if (stat(path, &st) == -1 || (locks = fopen("/proc/locks", "re")) == NULL)
		return 0;
	snprintf(wanted, sizeof(wanted), " %02x:%02x:%llu ", major(st.st_dev), minor(st.st_dev),
		 (unsigned long long)st.st_ino);
	while (pid <= 0 && fgets(line, sizeof(line), locks) != NULL) {
		if (strstr(line, ": FLOCK ") == NULL || (found = strstr(line, wanted)) == NULL)
			continue;
		*found = '\0';
		pid = (pid_t)strtol(strrchr(line, ' '), NULL, 10);
	}
	fclose(locks);
	return pid > 0 ? pid : 0;
}

pid_t lock_holder(const char *path)
{
	char real[PATH_MAX];
	pid_t pid;

	if (realpath(path, real) == NULL)
		return 0;
	if ((pid = file_holder(real)) != 0 || (pid = file_holder(path)) != 0)
		return pid;
	return flock_holder(real);
}

char *lock_make(const char *path)
{
	char real[PATH_MAX], *file;
	int fd;

	if (realpath(path, real) == NULL || file_holder(real) != 0)
		return NULL;
	file = file_for(real);
	unlink(file); /* if there is one, its process has died */
	fd = open(file, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
	if (fd == -1) {
		free(file);
		return NULL;
	}
	fchmod(fd, 0644); /* other users' programs must read it, whatever our umask is */
	dprintf(fd, "%10d\n", (int)getpid());
	close(fd);
	return file;
}

void lock_remove(char *file)
{
	if (file != NULL)
		unlink(file);
	free(file);
}
