#include "common/conf/conf.h"

#include <ctype.h>
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <search.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include <bsd/string.h>

#include "common/conf/report.h"
#include "common/conf/scan.h"
#include "common/conf/text.h"
#include "common/xalloc.h"

#define SPELLING_MAX 40 /* how much of a name edit_distance() compares */

struct conf {
	const char *path;
	char *folder;
	void *claims; /* a tsearch() tree */
};

struct claim {
	unsigned line;
	char *what;
};

static unsigned line_of(const config_setting_t *setting)
{
	return MAX(config_setting_source_line(setting), 1);
}

bool conf_fail(struct conf *conf, const config_setting_t *setting, const char *fmt, ...)
{
	const config_setting_t *named = setting;
	unsigned line = line_of(setting);
	char cause[2 * PATH_MAX];
	va_list ap;

	va_start(ap, fmt);
	vsnprintf(cause, sizeof(cause), fmt, ap);
	va_end(ap);
	while (named != NULL && config_setting_name(named) == NULL)
		named = config_setting_parent(named);
	if (named == NULL)
		return report_fault(conf->path, line, "%s", cause);
	return report_fault(conf->path, line, "%s: %s", config_setting_name(named), cause);
}

const config_setting_t *conf_member(const config_setting_t *group, const char *name)
{
	return name != NULL ? config_setting_get_member(group, name) : NULL;
}

/* The edit distance between two names. Swapping neighbours counts as one edit, and case as none. */
static size_t edit_distance(const char *a, const char *b)
{
	size_t rows = strnlen(a, SPELLING_MAX), cols = strnlen(b, SPELLING_MAX);
	size_t d[SPELLING_MAX + 1][SPELLING_MAX + 1] = {{0}};

	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= cols; j++) {
			if (i == 0 || j == 0) {
				d[i][j] = i + j;
				continue;
			}
			d[i][j] = d[i - 1][j - 1] + (tolower((unsigned char)a[i - 1]) != b[j - 1]);
			d[i][j] = MIN(d[i][j], MIN(d[i - 1][j], d[i][j - 1]) + 1);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
		}
	}
	return d[rows][cols];
}

static bool check_known(struct conf *conf, const config_setting_t *setting,
			const struct conf_field *fields)
{
	const char *name = config_setting_name(setting), *nearest = "";
	size_t least = SIZE_MAX;
	char all[512] = "";

	for (const struct conf_field *field = fields; field->name != NULL; field++)
		if (strcmp(name, field->name) == 0)
			return true;
	for (const struct conf_field *field = fields; field->name != NULL; field++) {
		size_t edits = edit_distance(name, field->name);

		if (edits < least) {
			least = edits;
			nearest = field->name;
		}
		strlcat(all, field == fields ? "" : ", ", sizeof(all));
		strlcat(all, field->name, sizeof(all));
	}
	if (least <= MAX(strnlen(name, SPELLING_MAX), strlen(nearest)) / 2)
		return report_fault(conf->path, line_of(setting),
				    "unknown setting \"%.60s\"; did you mean \"%s\"?", name,
				    nearest);
	return report_fault(conf->path, line_of(setting),
			    "unknown setting \"%.60s\"; the settings here are %s", name, all);
}

static bool check_applies(struct conf *conf, const config_setting_t *group,
			  const struct conf_field *field)
{
	const config_setting_t *setting = conf_member(group, field->name);
	const char *const *needs = field->needs;

	if (setting == NULL)
		return !field->required || conf_fail(conf, group, "\"%s\" is missing", field->name);
	for (size_t i = 0; i < NELEM(field->excludes); i++)
		if (conf_member(group, field->excludes[i]) != NULL)
			return conf_fail(conf, setting, "cannot be used with \"%s\"",
					 field->excludes[i]);
	if (needs[0] == NULL || conf_member(group, needs[0]) != NULL ||
	    conf_member(group, needs[1]) != NULL)
		return true;
	if (needs[1] == NULL)
		return conf_fail(conf, setting, "applies only with \"%s\"", needs[0]);
	return conf_fail(conf, setting, "applies only with \"%s\" or \"%s\"", needs[0], needs[1]);
}

bool conf_group(struct conf *conf, const config_setting_t *group, const struct conf_field *fields,
		void *to)
{
	if (!config_setting_is_group(group))
		return conf_fail(conf, group, "expected a group of settings in { }");
	for (int i = 0; i < config_setting_length(group); i++)
		if (!check_known(conf, config_setting_get_elem(group, i), fields))
			return false;
	for (const struct conf_field *field = fields; field->name != NULL; field++)
		if (!check_applies(conf, group, field))
			return false;
	for (const struct conf_field *field = fields; field->name != NULL; field++) {
		const config_setting_t *setting = conf_member(group, field->name);

		if (setting != NULL &&
		    !field->read(conf, setting, field, (char *)to + field->offset))
			return false;
	}
	return true;
}

size_t conf_length(const config_setting_t *list)
{
	return config_setting_is_list(list) ? (size_t)config_setting_length(list) : 1;
}

bool conf_each(struct conf *conf, const config_setting_t *list, const struct conf_field *field,
	       conf_reader *read, void *to)
{
	size_t count = conf_length(list);

	if (!config_setting_is_list(list))
		return read(conf, list, field, to);
	if (field->max > 0 && count > (size_t)field->max)
		return conf_fail(conf, list, "more entries than the limit of %.0f", field->max);
	for (unsigned i = 0; i < count; i++)
		if (!read(conf, config_setting_get_elem(list, i), field, to))
			return false;
	return true;
}

static int claim_compare(const void *a, const void *b)
{
	return strcmp(((const struct claim *)a)->what, ((const struct claim *)b)->what);
}

static void claim_free(void *claim)
{
	free(((struct claim *)claim)->what);
	free(claim);
}

bool conf_claim(struct conf *conf, const config_setting_t *setting, const char *kind,
		const char *name)
{
	struct claim *claim = xmalloc(sizeof(*claim)), *first;

	*claim = (struct claim){line_of(setting), xasprintf("%s \"%s\"", kind, name)};
	first = *(struct claim **)xcheck(tsearch(claim, &conf->claims, claim_compare));
	if (first == claim)
		return true;
	claim_free(claim);
	return report_fault(conf->path, line_of(setting), "duplicate %s: it is also on line %u",
			    first->what, first->line);
}

bool conf_claim_path(struct conf *conf, const config_setting_t *setting, const char *kind,
		     const char *path)
{
	char real[PATH_MAX];

	return conf_claim(conf, setting, kind, realpath(path, real) != NULL ? real : path);
}

const char *conf_folder(const struct conf *conf)
{
	return conf->folder;
}

static bool find_folder(struct conf *conf)
{
	char copy[PATH_MAX], real[PATH_MAX];

	strlcpy(copy, conf->path, sizeof(copy));
	if (realpath(dirname(copy), real) == NULL)
		return report_fault(conf->path, 0, "cannot find its folder: %s", strerror(errno));
	conf->folder = xasprintf("%s/", strcmp(real, "/") == 0 ? "" : real);
	return true;
}

static bool parse(const char *path, const char *text, config_t *tree)
{
	char *clean = scan_text(path, text);
	bool ok = clean != NULL;

	if (ok && !config_read_string(tree, clean))
		ok = report_fault(path, config_error_line(tree), "%s", config_error_text(tree));
	free(clean);
	return ok;
}

static bool load(struct conf *conf, const char *text, const struct conf_field *fields, void *to)
{
	config_t tree;
	bool ok;

	config_init(&tree);
	ok = parse(conf->path, text, &tree) &&
	     conf_group(conf, config_root_setting(&tree), fields, to);
	config_destroy(&tree);
	tdestroy(conf->claims, claim_free);
	return ok;
}

bool conf_load(const char *path, const struct conf_field *fields, void *to)
{
	struct conf conf = {.path = path};
	char *text = text_read(path);
	bool ok = text != NULL && find_folder(&conf) && load(&conf, text, fields, to);

	free(conf.folder);
	free(text);
	return ok;
}

bool conf_load_text(const char *name, const char *text, const struct conf_field *fields, void *to)
{
	return load(&(struct conf){.path = name, .folder = "/"}, text, fields, to);
}
