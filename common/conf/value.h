/*
 * The readers for conf.h's tables. The comment beside each gives the type that it stores. Numbers
 * and booleans may be in quotes, and words may be in any case.
 */
#ifndef COMMON_CONF_VALUE_H
#define COMMON_CONF_VALUE_H

#include <sys/types.h>

#include "common/conf/conf.h"

conf_reader conf_bool;     /* bool */
conf_reader conf_unsigned; /* unsigned, from `min` to `max` */
conf_reader conf_double;   /* double, likewise */
conf_reader conf_choice;   /* an enum, from `words`; true and false stand for "on" and "off" */
conf_reader conf_name;     /* char[NAME_SIZE] */
conf_reader conf_string;   /* char *, allocated and not empty */
conf_reader conf_path;     /* char *, allocated and absolute */
conf_reader conf_uid;      /* uid_t, from a name or a number */
conf_reader conf_gid;      /* gid_t, likewise */
conf_reader conf_mode;     /* mode_t, always from octal */

/*
 * For writing other readers. Returns a string's text, or a number as it was typed, which is valid
 * while the file is being read. Reports an error and returns NULL for anything else.
 */
const char *conf_text(struct conf *conf, const config_setting_t *setting);

/* Looks up the Unix group `name`, reporting any error against `setting`. */
bool conf_find_group(struct conf *conf, const config_setting_t *setting, const char *name,
		     gid_t *gid);

#endif
