/*
 * Makes a host PTY behave as the far port would if a program had opened that itself.
 *
 * - While nobody has the PTY open, its modes have no effect and it sends nothing. Input waits here.
 * - A flush of the PTY also reaches the queues here and at the DCC.
 * - With `follow`, the port takes the speed that a program sets.
 */
#ifndef CHIOD_PTY_PTY_PORT_H
#define CHIOD_PTY_PTY_PORT_H

#include "chiod/pty/pty_program.h"

struct pty_port;

/* `program` must have a PTY until pty_port_destroy(), which accepts NULL. It starts closed. */
struct pty_port *pty_port_create(struct pty_program *program);
void pty_port_destroy(struct pty_port *port);

/* Says whether any program has the PTY open. Call it when that changes, and before input. */
void pty_port_set_closed(struct pty_port *port, bool closed);
/* A call has begun, or the DCC has reported on the port. */
void pty_port_update(struct pty_port *port);
/* The line's config has been reloaded. */
void pty_port_reconfigure(struct pty_port *port);

#endif
