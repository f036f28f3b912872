/*
 * The two ways in which programs claim a serial device: flock(2), as picocom and tio do, and a lock
 * file in /var/lock, as minicom and UUCP do. Both can be checked without opening the device, which
 * would raise DTR and RTS under the program that has it.
 */
#ifndef COMMON_TTY_LOCK_H
#define COMMON_TTY_LOCK_H

#include <sys/types.h>

/* Returns the process that has claimed the device at `path`, or 0 if none can be seen. */
pid_t lock_holder(const char *path);

/*
 * Makes the device's lock file, and returns its path for lock_remove(). Returns NULL if the folder
 * can't be written. The caller must have the flock.
 */
char *lock_make(const char *path);
/* Removes the file and frees `file`, unless it is NULL. */
void lock_remove(char *file);

#endif
