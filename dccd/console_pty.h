/*
 * The PTY on which a link's console appears. Like a serial port, it keeps nothing while nobody has
 * it open. It is no port, and the host never hears of it.
 */
#ifndef DCCD_CONSOLE_PTY_H
#define DCCD_CONSOLE_PTY_H

#include "common/access.h"
#include "common/link/console_wire.h"

struct console_pty;

/* Makes the PTY `pty_dir`/`name`. `pty_dir` must outlive it. */
struct console_pty *console_pty_create(const char *name, const struct access *access,
				       const char *pty_dir);
void console_pty_destroy(struct console_pty *pty);

const char *console_pty_name(const struct console_pty *pty);
void console_pty_set_access(struct console_pty *pty, const struct access *access);
/* Joins it to a link's console, which may be NULL. Call it again before that link is destroyed. */
void console_pty_join(struct console_pty *pty, struct console_wire *console);

#endif
