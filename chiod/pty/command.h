/* The program of a `command` line: a process on a new PTY for each call, and again at a key. */
#ifndef CHIOD_PTY_COMMAND_H
#define CHIOD_PTY_COMMAND_H

#include "chiod/line/line.h"

struct program *command_create(struct line *line);

#endif
