/*
 * The table of all lines, by name. A line exists while a concentrator has its port, or
 * while it has a watcher, a program that keeps it, or output for a port that may yet come.
 */
#ifndef CHIOD_LINE_REGISTRY_H
#define CHIOD_LINE_REGISTRY_H

#include "chiod/line/line.h"

#define REGISTRY_MAX 100000 /* lines */

/* Applies `config` to every line, at start and at each reload. New lines get both arguments. */
void registry_configure(const struct chiod_config *config, program_choose_fn *choose_program);
void registry_finish(void);
/* Sets the function that says whether a line's port is known not to exist. */
void registry_set_port_check(bool (*lacks_port)(const char *name));

/* Returns NULL if there is no such line. */
struct line *registry_find(const char *name);
/* Finds a line, or creates it. Returns NULL if there are already REGISTRY_MAX lines. */
struct line *registry_get(const char *name);
/* Iterates in order of name. Pass NULL to get the first line; NULL is returned after the last. */
struct line *registry_next(struct line *line);

/* Schedules the freeing of unused lines. Call it after you stop using a line. */
void registry_sweep(void);

#endif
