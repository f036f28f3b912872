#include "common/access.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

static int set_mode(const char *path, mode_t mode)
{
	return fchmodat(AT_FDCWD, path, mode, AT_SYMLINK_NOFOLLOW);
}

int access_apply(const char *path, const struct access *access)
{
	uid_t owner = access->owner != (uid_t)-1 ? access->owner : geteuid();
	gid_t group = access->group != (gid_t)-1 ? access->group : getegid();
	struct stat st;

	if (lstat(path, &st) < 0)
		return -1;
	if (S_ISLNK(st.st_mode)) {
		errno = ELOOP;
		return -1;
	}
	/*
	 * Leave the group alone (a PTY's is "tty") if none was configured and the mode gives it
	 * nothing.
	 */
	if (st.st_gid != group && (access->group != (gid_t)-1 || (access->mode & S_IRWXG) != 0)) {
		st.st_mode &= S_IRWXU;
		if (set_mode(path, st.st_mode) < 0 || lchown(path, (uid_t)-1, group) < 0)
			return -1;
	}
	if ((st.st_mode & ~S_IFMT) != access->mode && set_mode(path, access->mode) < 0)
		return -1;
	/* Change the owner last, since after that we may not be allowed to change the rest. */
	return st.st_uid != owner ? lchown(path, owner, (gid_t)-1) : 0;
}
