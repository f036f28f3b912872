/*
 * Watches an open serial device for other programs, which locks can't keep out. It puts back modes
 * that one has changed, and logs one that has the device open and so may be taking its input.
 */
#ifndef COMMON_TTY_GUARD_H
#define COMMON_TTY_GUARD_H

#include "common/tty/tty.h"
#include "common/usec.h"

#define GUARD_INTERVAL (500 * MSEC)

struct guard;

/* The modes that `fd` has now are the right ones. `kind` and `name` are as in "port" and "tty0". */
struct guard *guard_create(int fd, const char *path, const char *kind, const char *name);
/* Accepts NULL. `fd` may already be closed. */
void guard_destroy(struct guard *guard);

/* Call this at least every GUARD_INTERVAL. Returns false if the device has hung up. */
bool guard_check(struct guard *guard, usec now);
/* Use this in place of tty_set_format(), or the guard would undo the change. */
int guard_set_format(struct guard *guard, const struct tty_format *format);

#endif
