/* Loads terminal types, from the built-in list and from a file: see bccterm-terminals(5). */
#ifndef CHIOD_DISCIPLINE_TERMFILE_H
#define CHIOD_DISCIPLINE_TERMFILE_H

#include "chiod/discipline/termtype.h"

/*
 * Returns the built-in types, with those in the file `path` added or overriding them. `path` may be
 * NULL. On failure it prints "file:line: cause" on standard error, and returns NULL.
 */
struct termtypes *termfile_load(const char *path);
void termfile_free(struct termtypes *types);

/* The text of conf/terminals.conf, which conf/embed puts into the program. */
extern const char termfile_builtin[];

#endif
