/*
 * Follows the opening and closing of PTY slaves, through inotify. It is for waking
 * up, and for what happens too quickly to be seen on the master. inotify(7) promises
 * nothing of /dev/pts, though opens and closes are reported; the tests hold that.
 */
#ifndef COMMON_TTY_OPENS_H
#define COMMON_TTY_OPENS_H

#include <stdbool.h>

struct opens;

struct opens_news {
	bool opened;   /* by another process */
	bool reopened; /* and that after a last close */
	bool empty;    /* as far as can be told, everyone who opened it has closed it */
};

/* `callback` is called when there is news. Returns NULL and errno on failure. */
struct opens *opens_create(const char *slave, void (*callback)(void *arg), void *arg);
void opens_destroy(struct opens *opens);

/* All that has happened up to now and hasn't been told. */
struct opens_news opens_news(struct opens *opens);
/* Whether the news will be `reopened`. */
bool opens_reopened(struct opens *opens);
/* This process has opened the slave, which is no news. */
void opens_own(struct opens *opens);
/* What the master has shown since opens_news(): that the slave is closed, or newly open. */
void opens_correct(struct opens *opens, bool closed);

#endif
