#include "common/conf/value.h"

#include <ctype.h>
#include <grp.h>
#include <limits.h>
#include <math.h>
#include <pwd.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <bsd/stdlib.h>
#include <bsd/string.h>

#include "common/name.h"
#include "common/xalloc.h"

#define WORD_SIZE 64            /* longer than any valid number or word */
#define ID_MAX (UINT32_MAX - 1) /* UINT32_MAX is -1, which means "no change" to chown() */

static const struct conf_word truths[] = {
	{"true", 1}, {"false", 0}, {"on", 1}, {"off", 0}, {"yes", 1},
	{"no", 0},   {"1", 1},     {"0", 0},  {0},
};

/* scan.h says why a number arrives as an array. */
static bool is_number(const config_setting_t *setting)
{
	return config_setting_is_array(setting);
}

static const char *text_of(const config_setting_t *setting)
{
	if (is_number(setting))
		return config_setting_get_string_elem(setting, 0);
	return config_setting_get_string(setting);
}

static bool mismatch(struct conf *conf, const config_setting_t *setting, const char *wanted)
{
	const char *found = config_setting_is_group(setting) ? "a group" : "a list";

	if (config_setting_type(setting) == CONFIG_TYPE_STRING)
		return conf_fail(conf, setting, "expected %s, not \"%.80s\"", wanted,
				 text_of(setting));
	if (is_number(setting))
		found = text_of(setting);
	else if (config_setting_type(setting) == CONFIG_TYPE_BOOL)
		found = config_setting_get_bool(setting) ? "true" : "false";
	return conf_fail(conf, setting, "expected %s, not %.80s", wanted, found);
}

const char *conf_text(struct conf *conf, const config_setting_t *setting)
{
	const char *text = text_of(setting);

	if (text == NULL)
		mismatch(conf, setting, "text in double quotes");
	return text;
}

/* The value without the spaces around it; empty if it is too long or has no text. */
static char *word_of(const config_setting_t *setting, char word[WORD_SIZE])
{
	const char *text = text_of(setting);
	size_t len;

	if (config_setting_type(setting) == CONFIG_TYPE_BOOL)
		text = config_setting_get_bool(setting) ? "true" : "false";
	len = strlcpy(word, text != NULL ? text + strspn(text, " \t") : "", WORD_SIZE);
	if (len >= WORD_SIZE)
		len = 0;
	while (len > 0 && isblank((unsigned char)word[len - 1]))
		len--;
	word[len] = '\0';
	return word;
}

static const struct conf_word *find_word(const struct conf_word *words, const char *word)
{
	for (; words->word != NULL; words++)
		if (strcasecmp(words->word, word) == 0)
			return words;
	return NULL;
}

bool conf_bool(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
	       void *to)
{
	char word[WORD_SIZE];
	const struct conf_word *truth = find_word(truths, word_of(setting, word));

	if (truth == NULL)
		return mismatch(conf, setting, "true or false");
	*(bool *)to = truth->value;
	return true;
}

bool conf_choice(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
		 void *to)
{
	char word[WORD_SIZE], wanted[512] = "";
	const struct conf_word *choice = find_word(field->words, word_of(setting, word));
	const struct conf_word *truth = find_word(truths, word);

	if (choice == NULL && truth != NULL)
		choice = find_word(field->words, truth->value ? "on" : "off");
	if (choice != NULL) {
		memcpy(to, &choice->value, sizeof(choice->value));
		return true;
	}
	for (choice = field->words; choice->word != NULL; choice++) {
		if (choice != field->words)
			strlcat(wanted, choice[1].word != NULL ? ", " : " or ", sizeof(wanted));
		strlcat(wanted, "\"", sizeof(wanted));
		strlcat(wanted, choice->word, sizeof(wanted));
		strlcat(wanted, "\"", sizeof(wanted));
	}
	return mismatch(conf, setting, wanted);
}

bool conf_double(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
		 void *to)
{
	char word[WORD_SIZE], *end;
	double number = strtod(word_of(setting, word), &end);

	/* libconfig's 64-bit integers end in L or LL. */
	if (end == word || isnan(number) || end[strspn(end, "L")] != '\0')
		return mismatch(conf, setting, "a number");
	if (number < field->min || number > field->max)
		return conf_fail(conf, setting,
				 "%s is out of range: it must be from %.12g to %.12g", word,
				 field->min, field->max);
	*(double *)to = number;
	return true;
}

bool conf_unsigned(struct conf *conf, const config_setting_t *setting,
		   const struct conf_field *field, void *to)
{
	struct conf_field any = {.min = -INFINITY, .max = INFINITY};
	double number = 0;

	if (!conf_double(conf, setting, &any, &number))
		return false;
	if (number != floor(number))
		return mismatch(conf, setting, "a whole number");
	if (!conf_double(conf, setting, field, &number))
		return false;
	*(unsigned *)to = (unsigned)number;
	return true;
}

bool conf_mode(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
	       void *to)
{
	char word[WORD_SIZE];
	const char *digits = word_of(setting, word);
	size_t len;

	if (strncasecmp(digits, "0o", 2) == 0)
		digits += 2;
	len = strspn(digits, "01234567");
	if (len < 3 || digits[len] != '\0' || strtoul(digits, NULL, 8) > 0777)
		return mismatch(conf, setting, "an octal mode from 0000 to 0777, such as 0660");
	*(mode_t *)to = (mode_t)strtoul(digits, NULL, 8);
	return true;
}

bool conf_name(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
	       void *to)
{
	const char *text = text_of(setting);

	if (text == NULL)
		return mismatch(conf, setting, "a name in double quotes");
	if (!name_valid(text))
		return conf_fail(conf, setting, "\"%.80s\" is not a valid name: use " NAME_RULE,
				 text);
	strlcpy(to, text, NAME_SIZE);
	return true;
}

bool conf_string(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
		 void *to)
{
	const char *text = conf_text(conf, setting);

	if (text == NULL)
		return false;
	if (*text == '\0')
		return conf_fail(conf, setting, "cannot be empty");
	*(char **)to = xstrdup(text);
	return true;
}

/* Returns what is wrong with a path that probably doesn't name the file that was meant, or NULL. */
static const char *path_fault(const char *path)
{
	if (path[0] == '~')
		return "begins with ~, which is not expanded";
	if (path[0] == ' ' || path[strlen(path) - 1] == ' ')
		return "begins or ends with a space";
	for (const char *s = path; *s != '\0'; s++)
		if (iscntrl((unsigned char)*s))
			return "holds a control character";
	return NULL;
}

bool conf_path(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
	       void *to)
{
	const char *text = config_setting_get_string(setting), *fault;
	char **path = to;

	if (text == NULL || *text == '\0')
		return mismatch(conf, setting, "a path in double quotes");
	fault = path_fault(text);
	if (fault != NULL)
		return conf_fail(conf, setting, "\"%.200s\" %s", text, fault);
	*path = xasprintf("%s%s", text[0] == '/' ? "" : conf_folder(conf), text);
	return strlen(*path) < PATH_MAX ||
	       conf_fail(conf, setting, "longer than the limit of %d bytes", PATH_MAX - 1);
}

bool conf_uid(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
	      void *to)
{
	const char *name = conf_text(conf, setting), *error = NULL;
	const struct passwd *user;

	if (name == NULL)
		return false;
	user = strlen(name) < LOGIN_NAME_MAX ? getpwnam(name) : NULL;
	*(uid_t *)to = user != NULL ? user->pw_uid : (uid_t)strtonum(name, 0, ID_MAX, &error);
	return error == NULL || conf_fail(conf, setting, "there is no user \"%.80s\"", name);
}

bool conf_find_group(struct conf *conf, const config_setting_t *setting, const char *name,
		     gid_t *gid)
{
	const struct group *group = strlen(name) < LOGIN_NAME_MAX ? getgrnam(name) : NULL;
	const char *error = NULL;

	*gid = group != NULL ? group->gr_gid : (gid_t)strtonum(name, 0, ID_MAX, &error);
	return error == NULL || conf_fail(conf, setting, "there is no group \"%.80s\"", name);
}

bool conf_gid(struct conf *conf, const config_setting_t *setting, const struct conf_field *field,
	      void *to)
{
	const char *name = conf_text(conf, setting);

	return name != NULL && conf_find_group(conf, setting, name, to);
}
