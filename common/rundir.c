#include "common/rundir.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/log.h"
#include "common/xalloc.h"

#define FOLDER_MODE 0755 /* regardless of umask; each file inside has its own mode */
#define LOCK_MODE 0600   /* anyone who can open a lock could keep the daemon out */
#define LOCK_TRIES 3     /* a retry is needed only if another instance just exited */

static int make_folder(const char *path)
{
	struct stat st;
	mode_t mask;
	int result;

	if (stat(path, &st) == 0) {
		errno = ENOTDIR;
		return S_ISDIR(st.st_mode) ? 0 : -1;
	}
	/* Clear the umask, since a later chmod() could follow a symlink or clear set-group-ID. */
	mask = umask(0);
	result = mkdir(path, FOLDER_MODE);
	umask(mask);
	return result < 0 && errno != EEXIST ? -1 : 0;
}

int rundir_prepare(const char *path)
{
	char *folder = xstrdup(path), *slash = folder + strspn(folder, "/");
	int result = 0;

	while (result == 0 && (slash = strchr(slash, '/')) != NULL) {
		*slash = '\0';
		result = make_folder(folder);
		*slash++ = '/';
	}
	free(folder);
	return result;
}

bool rundir_still_named(int fd, const char *path)
{
	struct stat held, named;

	return fstat(fd, &held) == 0 && stat(path, &named) == 0 && held.st_dev == named.st_dev &&
	       held.st_ino == named.st_ino;
}

int rundir_lock(const char *path, const char *what)
{
	if (rundir_prepare(path) < 0) {
		log_errno("cannot make the folder of %s", path);
		return -1;
	}
	for (int i = 0; i < LOCK_TRIES; i++) {
		int fd = open(path, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, LOCK_MODE);

		if (fd < 0) {
			log_errno("cannot open the lock %s", path);
			return -1;
		}
		if (flock(fd, LOCK_EX | LOCK_NB) < 0) {
			if (errno == EWOULDBLOCK)
				log_warn("another instance is already running and using %s", what);
			else
				log_errno("cannot lock %s", path);
			close(fd);
			return -1;
		}
		/* An instance that was exiting may have removed the file after we opened it. */
		if (rundir_still_named(fd, path))
			return fd;
		close(fd);
	}
	log_warn("cannot lock %s: it keeps being removed", path);
	return -1;
}

static bool is_symlink(const char *path)
{
	struct stat st;

	return lstat(path, &st) == 0 && S_ISLNK(st.st_mode);
}

bool rundir_points_to(const char *target, const char *path)
{
	char found[PATH_MAX];
	ssize_t len = readlink(path, found, sizeof(found));

	return len == (ssize_t)strlen(target) && memcmp(found, target, len) == 0;
}

int rundir_symlink(const char *target, const char *path)
{
	const char *base = basename(path);
	char *spare;
	int result, error;

	if (!is_symlink(path))
		return symlink(target, path);
	/* The temporary name starts with a dot, so it can't be a port's. */
	spare = xasprintf("%.*s.%s.new", (int)(base - path), path, base);
	if (is_symlink(spare))
		unlink(spare);
	result = symlink(target, spare) < 0 ? -1 : rename(spare, path);
	error = errno;
	if (result < 0 && is_symlink(spare))
		unlink(spare);
	free(spare);
	errno = error;
	return result;
}
