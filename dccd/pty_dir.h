/*
 * The folder of the ports' symlinks, which one dccd holds at a time. Its lock file
 * lists their names, so that those of a dccd that was killed can be told from
 * anything else there, and removed before they lead to somebody else's PTY.
 */
#ifndef DCCD_PTY_DIR_H
#define DCCD_PTY_DIR_H

#include "dccd/config.h"

struct pty_dir;

/* Returns NULL after logging why. */
struct pty_dir *pty_dir_take(const char *path);
void pty_dir_release(struct pty_dir *folder);

const char *pty_dir_path(const struct pty_dir *folder);
void pty_dir_record(struct pty_dir *folder, const struct port_config *ports, size_t count);

#endif
