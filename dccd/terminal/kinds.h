/* Chooses the kind of terminal for a port. A new kind is added here. */
#ifndef DCCD_TERMINAL_KINDS_H
#define DCCD_TERMINAL_KINDS_H

#include "dccd/terminal/terminal.h"

/*
 * `config` is not copied, and must outlive the terminal. This never fails: if the PTY or device
 * is unavailable, the terminal logs that and keeps trying.
 */
struct terminal *terminal_create(const struct port_config *config, const char *pty_dir,
				 const struct terminal_user *user, void *arg);

#endif
