/*
 * A PTY that stands in for a serial port, reached by a symlink in `pty_dir`. A call lasts from
 * the first open of its slave to the last close.
 */
#ifndef DCCD_TERMINAL_PTY_TERMINAL_H
#define DCCD_TERMINAL_PTY_TERMINAL_H

#include "dccd/terminal/terminal.h"

struct terminal *pty_terminal_create(const struct port_config *config, const char *pty_dir,
				     const struct terminal_user *user, void *arg);

#endif
