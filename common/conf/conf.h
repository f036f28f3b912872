/*
 * Reads a libconfig file into structs, guided by tables of its settings. value.h has the readers
 * for single values. A function that returns false has already printed "file:line: cause".
 * Whatever had been read by then is left in the struct, for the caller to free.
 */
#ifndef COMMON_CONF_CONF_H
#define COMMON_CONF_CONF_H

#include <stdbool.h>
#include <stddef.h>

#include <libconfig.h>

struct conf; /* a file being read */
struct conf_field;

/* Reads a setting into `to`, which points to the member at field->offset. */
typedef bool conf_reader(struct conf *conf, const config_setting_t *setting,
			 const struct conf_field *field, void *to);

struct conf_word {
	const char *word;
	int value;
};

/* A setting that a group may hold. A table of them ends with {0}. */
struct conf_field {
	const char *name;
	conf_reader *read;
	size_t offset;
	bool required;
	const char *needs[2];    /* allowed only if one of these settings is present */
	const char *excludes[2]; /* not allowed if either of these is present */

	double min, max;               /* a number's range; `max` also limits a list's length */
	const struct conf_word *words; /* a choice's values, ending with {0} */
};

/* Fills in a field's start: {CONF_FIELD("rows", conf_unsigned, struct port, rows), .max = 100}. */
#define CONF_FIELD(setting, reader, type, member) \
	.name = (setting), .read = (reader), .offset = offsetof(type, member)

/* Reads a file, whose top level is a group. */
bool conf_load(const char *path, const struct conf_field *fields, void *to);
/* The same for UTF-8 text in memory. `name` stands for the file's name in messages. */
bool conf_load_text(const char *name, const char *text, const struct conf_field *fields, void *to);

/*
 * Reads a group, in the table's order, and refuses settings that aren't in the
 * table. Members for settings that aren't given keep their values.
 */
bool conf_group(struct conf *conf, const config_setting_t *group, const struct conf_field *fields,
		void *to);

/* Calls `read` for each entry of a list. A value on its own counts as a list of one. */
bool conf_each(struct conf *conf, const config_setting_t *list, const struct conf_field *field,
	       conf_reader *read, void *to);
/* The number of entries that conf_each() would visit. */
size_t conf_length(const config_setting_t *list);

/* Returns the setting called `name` in a group, or NULL. */
const config_setting_t *conf_member(const config_setting_t *group, const char *name);

/* Prints an error with the setting's line and name, and returns false. */
bool conf_fail(struct conf *conf, const config_setting_t *setting, const char *fmt, ...)
	__attribute__((format(printf, 3, 4)));

/*
 * Records a use of `name`, and fails if the file has already used it for this `kind`, such as
 * "port".
 */
bool conf_claim(struct conf *conf, const config_setting_t *setting, const char *kind,
		const char *name);
/* The same for a path. Symlinks are resolved first. */
bool conf_claim_path(struct conf *conf, const config_setting_t *setting, const char *kind,
		     const char *path);

/* The absolute path of the folder that the file is in, with a '/' at its end. */
const char *conf_folder(const struct conf *conf);

#endif
