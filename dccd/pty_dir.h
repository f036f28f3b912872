/*
 * The directory of symlinks to the ports' PTYs. One dccd at a time holds its lock file, which also
 * lists the symlinks. If that dccd is killed, the next removes just those, since they could come
 * to point at somebody else's PTY.
 */
#ifndef DCCD_PTY_DIR_H
#define DCCD_PTY_DIR_H

#include "dccd/port_config.h"

struct pty_dir;

/* Locks the directory and removes stale symlinks. Returns NULL after logging why. */
struct pty_dir *pty_dir_take(const char *path);
void pty_dir_release(struct pty_dir *dir);

const char *pty_dir_path(const struct pty_dir *dir);
/* Lists the names of the PTY ports in the lock file. */
void pty_dir_record(struct pty_dir *dir, const struct port_config *ports, size_t count);

#endif
