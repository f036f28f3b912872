#include "chiod/pty/symlink_list.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/log.h"
#include "common/xalloc.h"

#define PRUNE_MIN 256 /* entries, below which the list is never pruned */

/* An entry is "INODE SECONDS.NANOSECONDS PATH" and a zero byte. The path is absolute. */
static struct {
	char *path;
	size_t count, limit; /* of entries; at the limit, those of vanished symlinks are dropped */
	bool complained;
} list = {.limit = PRUNE_MIN};

static void complain(void)
{
	if (!list.complained)
		log_errno("cannot use %s, so symlinks may stay behind if chiod is killed",
			  list.path);
	list.complained = true;
}

/* Returns the entry for `path` as it is now, or NULL if that is no symlink. Free it. */
static char *make_entry(const char *path)
{
	struct stat st;

	if (lstat(path, &st) < 0 || !S_ISLNK(st.st_mode))
		return NULL;
	return xasprintf("%ju %jd.%09ld %s", (uintmax_t)st.st_ino, (intmax_t)st.st_mtim.tv_sec,
			 (long)st.st_mtim.tv_nsec, path);
}

/* Returns the path in `entry` if the same symlink is still there, or else NULL. */
static const char *surviving_path(const char *entry)
{
	const char *path = strchr(entry, '/');
	char *now = path != NULL ? make_entry(path) : NULL;
	bool same = now != NULL && strcmp(now, entry) == 0;

	free(now);
	return same ? path : NULL;
}

/* Refuses a file that somebody else could have written. Returns NULL and sets errno on failure. */
static FILE *open_list(int flags)
{
	int fd = open(list.path, flags | O_RDWR | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600);
	struct stat st;

	if (fd < 0)
		return NULL;
	if (fstat(fd, &st) == 0 && S_ISREG(st.st_mode) && st.st_uid == geteuid() &&
	    st.st_nlink == 1 && (st.st_mode & (S_IWGRP | S_IWOTH)) == 0)
		return xcheck(fdopen(fd, "a+"));
	close(fd);
	errno = EPERM;
	return NULL;
}

void symlink_list_start(const char *socket)
{
	char *entry = NULL;
	size_t size = 0;
	FILE *file;

	list.path = xasprintf("%s.symlinks", socket);
	file = open_list(0);
	if (file == NULL) {
		if (errno != ENOENT)
			complain();
		return;
	}
	rewind(file);
	while (getdelim(&entry, &size, '\0', file) > 0) {
		const char *path = surviving_path(entry);

		if (path != NULL && unlink(path) < 0)
			log_errno("cannot remove %s, which an earlier chiod left behind", path);
	}
	free(entry);
	fclose(file);
	unlink(list.path);
}

static void prune(FILE *file)
{
	char *entry = NULL, *kept = NULL;
	size_t size = 0, len = 0;
	FILE *out = xcheck(open_memstream(&kept, &len));

	rewind(file);
	list.count = 0;
	while (getdelim(&entry, &size, '\0', file) > 0) {
		if (surviving_path(entry) != NULL) {
			fwrite(entry, 1, strlen(entry) + 1, out);
			list.count++;
		}
	}
	fclose(out);
	list.limit = 2 * list.count + PRUNE_MIN;
	if (ftruncate(fileno(file), 0) < 0 || fwrite(xcheck(kept), 1, len, file) < len)
		complain();
	free(entry);
	free(kept);
}

static void append(const char *entry)
{
	FILE *file = open_list(O_CREAT);

	if (file == NULL) {
		complain();
		return;
	}
	if (list.count >= list.limit)
		prune(file);
	list.count++;
	fwrite(entry, 1, strlen(entry) + 1, file);
	if (fclose(file) != 0)
		complain();
}

void symlink_list_add(const char *path)
{
	char *entry = list.path != NULL ? make_entry(path) : NULL;

	if (entry != NULL)
		append(entry);
	free(entry);
}

void symlink_list_finish(void)
{
	if (list.count > 0)
		unlink(list.path);
	free(list.path);
	list.path = NULL;
	list.count = 0;
}
