/*
 * Uses inotify to track when PTY slaves are opened and closed. A master gives no event when its
 * slave is opened, and misses a close that is quickly followed by another open. inotify(7) doesn't
 * promise to work on /dev/pts, but it does report opens and closes there, and the tests check
 * that.
 */
#ifndef COMMON_TTY_OPENS_H
#define COMMON_TTY_OPENS_H

#include <stdbool.h>

struct opens;

struct opens_changes {
	bool opened;   /* another process has opened the slave */
	bool reopened; /* it did so after everyone had closed the slave */
	bool empty;    /* as far as is known, nobody has it open now */
};

/*
 * `callback` is called after the slave is opened or closed. Returns NULL and sets errno on
 * failure.
 */
struct opens *opens_create(const char *slave, void (*callback)(void *arg), void *arg);
void opens_destroy(struct opens *opens);

/* Returns what has happened since the last call. */
struct opens_changes opens_take_changes(struct opens *opens);
/* Returns the same, but leaves it to be taken. */
struct opens_changes opens_peek_changes(struct opens *opens);
/* Call this after opening the slave in this process, so that the open isn't reported. */
void opens_ignore_own(struct opens *opens);
/*
 * Corrects the count with what the master has shown since opens_take_changes(): that the slave is
 * `closed`, or else that it has just been opened.
 */
void opens_correct(struct opens *opens, bool closed);

#endif
