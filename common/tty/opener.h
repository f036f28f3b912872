/*
 * Opens a serial device for a daemon, which tries again and again until it succeeds. Each open
 * raises DTR and RTS, which resets many boards, so the opener doesn't open a device that it can see
 * is locked. If it finds out only afterwards, it keeps that descriptor and waits on it.
 */
#ifndef COMMON_TTY_OPENER_H
#define COMMON_TTY_OPENER_H

#include "common/tty/tty.h"

struct opener;

struct opener_result {
	int fd;         /* the caller closes it with tty_close(), then calls opener_release() */
	bool speedless; /* see driver_is_speedless() */
	struct tty_modes old; /* the modes that the device had */
};

struct opener *opener_create(void);
void opener_destroy(struct opener *opener);

/*
 * Opens the device as tty_open() does, and makes its lock file. Returns 0 or an error number.
 * ETIMEDOUT means that the driver hasn't answered yet, and a later call will collect its answer.
 */
int opener_try(struct opener *opener, const char *path, const struct tty_format *format,
	       struct opener_result *result);
/* Like tty_strerror(), but for EBUSY it names the program that the last try found, if it can. */
const char *opener_strerror(const struct opener *opener, int error);
/* Removes the lock file. */
void opener_release(struct opener *opener);

#endif
