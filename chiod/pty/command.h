/*
 * The program of a `command` line. Each call starts the command on a new PTY. If the command
 * exits during the call, the next key starts it again.
 */
#ifndef CHIOD_PTY_COMMAND_H
#define CHIOD_PTY_COMMAND_H

#include "chiod/line/line.h"

struct program *command_create(struct line *line);

#endif
