#include "chiod/path_pattern.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/conf/value.h"
#include "common/xalloc.h"

/* Whether a pattern has % followed by `letter`. */
static bool has_escape(const char *pattern, char letter)
{
	for (const char *s = pattern; (s = strchr(s, '%')) != NULL; s += 2)
		if (s[1] == letter)
			return true;
	return false;
}

bool path_pattern_read(struct conf *conf, const config_setting_t *setting,
		       const struct conf_field *field, void *to)
{
	char **pattern = to, *escaped, *out;
	const char *given, *rest;

	if (!conf_path(conf, setting, field, pattern))
		return false;
	given = conf_text(conf, setting);
	for (const char *s = given; (s = strchr(s, '%')) != NULL; s += 2)
		if (s[1] != 'c' && s[1] != 'p' && s[1] != '%')
			return conf_fail(conf, setting, "%% must be followed by c, p or %%");

	/* conf_path() prefixes a relative path with the config's folder. Escape any % in that. */
	rest = *pattern + strlen(*pattern) - strlen(given);
	out = escaped = xmalloc(2 * strlen(*pattern) + 1);
	for (const char *s = *pattern; *s != '\0'; s++) {
		if (*s == '%' && s < rest)
			*out++ = '%';
		*out++ = *s;
	}
	*out = '\0';
	free(*pattern);
	*pattern = escaped;
	return true;
}

char *path_pattern_expand(const char *pattern, const char *name)
{
	size_t split = strcspn(name, "/"), len;
	const char *port = name + split + (name[split] == '/');
	char *path = NULL;
	FILE *out = xcheck(open_memstream(&path, &len));

	for (const char *s = pattern; *s != '\0'; s++) {
		bool escape = s[0] == '%' && s[1] != '\0';

		s += escape;
		if (escape && *s == 'c')
			fwrite(name, 1, split, out);
		else if (escape && *s == 'p')
			fputs(port, out);
		else
			fputc(*s, out);
	}
	fclose(out);
	return xcheck(path);
}

bool path_pattern_check(struct conf *conf, const config_setting_t *group, const char *name,
			const char *pattern, const char *match)
{
	const config_setting_t *setting = conf_member(group, name);
	const char *slash = strchr(match, '/'), *wild = strpbrk(match, GLOB_WILDCARDS);
	bool lacks_c, lacks_p, ok;
	char *path;

	if (pattern == NULL)
		return true;
	if (wild == NULL) {
		path = path_pattern_expand(pattern, match);
		ok = conf_claim(conf, setting, "path", path);
		free(path);
		return ok;
	}
	/* If `match` has no slash, a wildcard can vary both the concentrator and the port. */
	lacks_c = (slash == NULL || wild < slash) && !has_escape(pattern, 'c');
	lacks_p = (slash == NULL || strpbrk(slash, GLOB_WILDCARDS) != NULL) &&
		  !has_escape(pattern, 'p');
	if (!lacks_c && !lacks_p)
		return true;
	return conf_fail(
		conf, setting,
		"needs %s%s%s in it, so that each line matching \"%.80s\" gets its own file",
		lacks_c ? "%c (the concentrator)" : "", lacks_c && lacks_p ? " and " : "",
		lacks_p ? "%p (the port)" : "", match);
}
