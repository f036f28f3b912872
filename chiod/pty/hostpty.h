/* The program of a `pty` line: a PTY at the host, with a symlink that other programs open. */
#ifndef CHIOD_PTY_HOSTPTY_H
#define CHIOD_PTY_HOSTPTY_H

#include "chiod/line/line.h"

struct program *hostpty_create(struct line *line);

#endif
