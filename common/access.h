/* The owner, group and mode of a file that a daemon makes: a PTY, the socket or a log. */
#ifndef COMMON_ACCESS_H
#define COMMON_ACCESS_H

#include <sys/types.h>

struct access {
	uid_t owner; /* -1 for the daemon's user */
	gid_t group; /* -1 for the daemon's group */
	mode_t mode;
};

/*
 * Changes whatever differs, in an order that never grants more than the old or the new access.
 * Returns 0, or -1 with errno set: ELOOP if `path` is a symlink.
 */
int access_apply(const char *path, const struct access *access);

#endif
