/* The built-in terminal types and a user's, as bccterm-terminals(5) describes them. */
#ifndef CHIOD_DISCIPLINE_TERMFILE_H
#define CHIOD_DISCIPLINE_TERMFILE_H

#include "chiod/discipline/termtype.h"

/*
 * The file adds to the built-in types or changes them; `path` may be NULL.
 * Returns NULL after printing "file:line: cause" on standard error.
 */
struct termtypes *termfile_load(const char *path);
void termfile_free(struct termtypes *types);

/* The text of conf/terminals.conf, which conf/embed puts into the program. */
extern const char termfile_builtin[];

#endif
