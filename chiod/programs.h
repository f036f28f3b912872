/*
 * Chooses the kind of program that runs on a line.
 *
 * To add a kind, implement struct program_ops (line/program.h), give it a setting in
 * config.c, and choose it in programs.c.
 */
#ifndef CHIOD_PROGRAMS_H
#define CHIOD_PROGRAMS_H

#include "chiod/config.h"
#include "chiod/line/program.h"

/* Returns the constructor of the kind of program that `config` asks for. */
program_create_fn *programs_choose(const struct line_config *config);

#endif
