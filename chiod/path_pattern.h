/*
 * The patterns of chiod.conf's `pty` and `log`, which give each line a file of its own. In them %c
 * stands for the concentrator, %p for the port, and %% for a percent sign.
 */
#ifndef CHIOD_PATH_PATTERN_H
#define CHIOD_PATH_PATTERN_H

#include "common/conf/conf.h"

#define GLOB_WILDCARDS "*?[" /* a `match` with none of these names one line */

conf_reader path_pattern_read; /* char *, allocated and absolute */

/*
 * Checks that no two lines that fit `match` get the same file from `pattern`, which is the value of
 * the setting `name` in `group`, or NULL.
 */
bool path_pattern_check(struct conf *conf, const config_setting_t *group, const char *name,
			const char *pattern, const char *match);

/* Returns the path for the line `name`. Free it. */
char *path_pattern_expand(const char *pattern, const char *name);

#endif
