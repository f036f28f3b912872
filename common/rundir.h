/* The folders, locks and symlinks that a daemon keeps while it runs. */
#ifndef COMMON_RUNDIR_H
#define COMMON_RUNDIR_H

#include <stdbool.h>

/* Makes the folder that `path` is in, and its parents. Returns 0, or -1 and errno. */
int rundir_prepare(const char *path);

/*
 * Creates and locks the file `path`. The lock is released even if the process is killed. Returns
 * the descriptor, or -1 after logging why. `what` is what the lock protects, for the message that
 * another instance is using it.
 */
int rundir_lock(const char *path, const char *what);

/*
 * Atomically creates or replaces the symlink `path`. It never replaces anything but a symlink.
 * Returns 0, or -1 with errno set.
 */
int rundir_symlink(const char *target, const char *path);

/* Whether `path` is a symlink to `target`. */
bool rundir_points_to(const char *target, const char *path);

/* Whether `path` still names the file that is open on `fd`. False if `fd` is -1. */
bool rundir_still_named(int fd, const char *path);

#endif
