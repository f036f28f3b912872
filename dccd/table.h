/*
 * The Device Table (section 5 of the paper) holds all of the DCC's ports, by name and by channel.
 * It keeps them in line with the configuration, and announces them to the host.
 */
#ifndef DCCD_TABLE_H
#define DCCD_TABLE_H

#include "dccd/port.h"

/* Locks `pty_dir` and removes the symlinks that a killed dccd left. Logs why if it fails. */
bool table_open(const char *pty_dir);
void table_close(void);
/*
 * Use this instead of those two if every port comes from table_add(), and has no PTY. The ports
 * use only channels below `channels`.
 */
void table_open_bare(unsigned channels);
const char *table_pty_dir(void);

/* Adds, changes and removes ports to match `ports`. Unchanged ports are not disturbed. */
void table_apply(const struct port_config *ports, size_t count);
/* Adds a port with a new name, and returns its channel. One must be free. */
unsigned table_add(const struct port_config *config);
void table_remove(const char *name);
/* Undoes the host's orders: every port is enabled, and gets the file's settings back. */
void table_reset(void);

/* These call port_connect() or port_disconnect() for every port. */
void table_connect(struct mux *mux, bool replay);
void table_disconnect(const char *why);

/* These return NULL if there is no such port. */
struct port *table_find(const char *name);
struct port *table_port(unsigned channel);
/* Calls port_configure(), and announces the new settings to the host. */
const char *table_configure(const char *name, const struct port_config *config);

#endif
