#include "chiod/config.h"

#include <ctype.h>
#include <fnmatch.h>
#include <limits.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>

#include "chiod/discipline/termfile.h"
#include "common/conf/shared.h"
#include "common/conf/value.h"
#include "common/link/link_config.h"
#include "common/link/tcp/address.h"
#include "common/name.h"
#include "common/xalloc.h"

#define SOCKET "/run/chiod/chiod.sock"
#define LINK_ENTRIES_MAX 256   /* one listener can serve many concentrators */
#define LINE_ENTRIES_MAX 16384 /* one for each port of four full DCCs */
#define LIST_MAX 1024          /* items in a list, such as `command`, `env` or `owners` */

static const struct line_config default_line = {
	.match = "*",
	.pty_access = {.owner = (uid_t)-1, .group = (gid_t)-1, .mode = 0600},
};

static bool read_member(struct conf *conf, const config_setting_t *setting,
			const struct conf_field *field, void *to)
{
	const char *name = conf_text(conf, setting);
	struct roster *roster = to;

	if (name == NULL)
		return false;
	if (name[0] == '@')
		return conf_find_group(conf, setting, name + 1,
				       &roster->groups[roster->group_count++]);
	return conf_uid(conf, setting, field, &roster->users[roster->user_count++]);
}

static bool read_roster(struct conf *conf, const config_setting_t *list,
			const struct conf_field *field, void *to)
{
	struct roster *roster = to;

	roster->given = true;
	roster->users = xcalloc(conf_length(list) + 1, sizeof(*roster->users));
	roster->groups = xcalloc(conf_length(list) + 1, sizeof(*roster->groups));
	return conf_each(conf, list, field, read_member, roster);
}

/* `to` points to a pointer to the next free slot in an array of strings. */
static bool read_word(struct conf *conf, const config_setting_t *setting,
		      const struct conf_field *field, void *to)
{
	const char *word = conf_text(conf, setting);
	char ***next = to;

	if (word != NULL)
		*(*next)++ = xstrdup(word);
	return word != NULL;
}

static bool read_words(struct conf *conf, const config_setting_t *list,
		       const struct conf_field *field, char ***words)
{
	char **next = *words = xcalloc(conf_length(list) + 1, sizeof(char *));

	return conf_each(conf, list, field, read_word, &next);
}

static bool read_command(struct conf *conf, const config_setting_t *list,
			 const struct conf_field *field, void *to)
{
	char ***words = to, *program;

	if (!read_words(conf, list, field, words))
		return false;
	program = (*words)[0];
	if (program == NULL || program[0] == '\0')
		return conf_fail(conf, list, "needs a program to run");
	if (!config_setting_is_list(list) && strpbrk(program, " \t") != NULL)
		return conf_fail(
			conf, list,
			"it is not run by a shell; list its words, as in [\"/bin/login\", \"-p\"]");
	if (program[0] != '/' && strchr(program, '/') != NULL) {
		(*words)[0] = xasprintf("%s%s", conf_folder(conf), program);
		free(program);
	}
	return true;
}

static bool read_env(struct conf *conf, const config_setting_t *list,
		     const struct conf_field *field, void *to)
{
	char ***words = to;

	if (!read_words(conf, list, field, words))
		return false;
	for (char **word = *words; *word != NULL; word++) {
		size_t len = strcspn(*word, "= \t");

		if (len == 0 || (*word)[len] != '=')
			return conf_fail(conf, list, "expected \"NAME=value\", not \"%.80s\"",
					 *word);
	}
	return true;
}

/* Stores the account's name and not its uid, because initgroups() and $USER need the name. */
static bool read_user(struct conf *conf, const config_setting_t *setting,
		      const struct conf_field *field, void *to)
{
	const struct passwd *user;
	uid_t uid;

	if (!conf_uid(conf, setting, field, &uid))
		return false;
	user = getpwnam(conf_text(conf, setting));
	if (user == NULL)
		user = getpwuid(uid);
	if (user == NULL)
		return conf_fail(conf, setting, "there is no user %u", (unsigned)uid);
	*(char **)to = xstrdup(user->pw_name);
	return true;
}

static bool read_match(struct conf *conf, const config_setting_t *setting,
		       const struct conf_field *field, void *to)
{
	const char *glob;

	if (!conf_string(conf, setting, field, to))
		return false;
	glob = *(char **)to;
	if (strpbrk(glob, GLOB_WILDCARDS) != NULL ? strpbrk(glob, " \t\n") == NULL
						  : name_valid_line(glob))
		return true;
	return conf_fail(conf, setting,
			 "\"%.80s\" can't match any line: a line's name is concentrator/port",
			 glob);
}

static const struct conf_word local_echoes[] = {
	{"on", LOCAL_ECHO_ON},
	{"cautious", LOCAL_ECHO_CAUTIOUS},
	{"cooked", LOCAL_ECHO_COOKED},
	{"off", LOCAL_ECHO_OFF},
	{0},
};

static const struct conf_word consoles[] = {
	{"auto", CONSOLE_AUTO},
	{"on", CONSOLE_YES},
	{"off", CONSOLE_NO},
	{0},
};

/* The config being loaded. The option readers need its `types`, but are passed only one member. */
static const struct chiod_config *loading;

static bool set_option(struct conf *conf, const config_setting_t *setting, struct options **options,
		       const char *key, const char *value)
{
	char error[OPTIONS_ERROR_SIZE];

	if (*options == NULL) {
		*options = xmalloc(sizeof(**options));
		**options = loading->options;
	}
	return options_set(*options, loading->types, key, value, error) == OPTIONS_OK ||
	       conf_fail(conf, setting, "%s", error);
}

/* Reads `discipline` or `terminal`. The value may be in upper or lower case. */
static bool read_option(struct conf *conf, const config_setting_t *setting,
			const struct conf_field *field, void *to)
{
	const char *text = conf_text(conf, setting);
	char *value;
	bool ok;

	if (text == NULL)
		return false;
	value = xstrdup(text);
	if (termtype_find(loading->types, text) == NULL)
		for (char *s = value; *s != '\0'; s++)
			*s = (char)tolower((unsigned char)*s);
	ok = set_option(conf, setting, to, field->name, value);
	free(value);
	return ok;
}

static bool read_option_word(struct conf *conf, const config_setting_t *setting,
			     const struct conf_field *field, void *to)
{
	const char *word = conf_text(conf, setting);
	char *key, *value;
	bool ok;

	if (word == NULL)
		return false;
	key = value = xstrdup(word);
	strsep(&value, "=");
	ok = value != NULL
		     ? set_option(conf, setting, to, key, value)
		     : conf_fail(conf, setting, "expected \"key=value\", not \"%.80s\"", word);
	free(key);
	return ok;
}

static bool read_options(struct conf *conf, const config_setting_t *list,
			 const struct conf_field *field, void *to)
{
	return conf_each(conf, list, field, read_option_word, to);
}

static bool read_rfc2217(struct conf *conf, const config_setting_t *setting,
			 const struct conf_field *field, void *to)
{
	char **address = to;
	const char *why;

	if (!conf_string(conf, setting, field, address))
		return false;
	if (!address_valid(*address, &why))
		return conf_fail(conf, setting, "\"%.300s\": %s", *address, why);
	return conf_claim(conf, setting, "address", *address);
}

static bool check_rfc2217(struct conf *conf, const config_setting_t *group,
			  const struct chiod_config *config, const struct line_config *line)
{
	const config_setting_t *setting = conf_member(group, "rfc2217");

	if (setting == NULL)
		return true;
	if (!name_valid_line(line->match))
		return conf_fail(conf, setting, "needs a match that names one line, not \"%.80s\"",
				 line->match);
	if (chiod_config_line(config, line->match) != line)
		return conf_fail(conf, setting,
				 "has no effect, because an earlier entry matches %s", line->match);
	if (line->options != NULL && line->options->discipline != DISCIPLINE_NONE)
		return conf_fail(conf, setting, "cannot be used with a discipline");
	if (!line->insecure && !address_is_loopback(line->rfc2217))
		return conf_fail(
			conf, setting,
			"%s is not a loopback address, and Telnet has no authentication or "
			"encryption; set insecure = true to allow that",
			line->rfc2217);
	return true;
}

#define LINE(name, reader, member) CONF_FIELD(name, reader, struct line_config, member)

static const struct conf_field line_fields[] = {
	{LINE("match", read_match, match), .required = true},
	{LINE("command", read_command, command), .max = LIST_MAX},
	{LINE("user", read_user, user), .needs = {"command"}},
	{LINE("env", read_env, env), .max = LIST_MAX, .needs = {"command"}},
	{LINE("directory", conf_path, directory), .needs = {"command"}},
	{LINE("pty", path_pattern_read, pty), .excludes = {"command"}},
	{LINE("owner", conf_uid, pty_access.owner), .needs = {"pty"}},
	{LINE("group", conf_gid, pty_access.group), .needs = {"pty"}},
	{LINE("mode", conf_mode, pty_access.mode), .needs = {"pty"}},
	{LINE("follow", conf_bool, follow), .needs = {"pty"}},
	{LINE("rfc2217", read_rfc2217, rfc2217), .excludes = {"command", "pty"}},
	{LINE("insecure", conf_bool, insecure), .needs = {"rfc2217"}},
	{LINE("local_echo", conf_choice, local_echo), .words = local_echoes,
	 .needs = {"command", "pty"}},
	{LINE("discipline", read_option, options)},
	{LINE("terminal", read_option, options)},
	{LINE("options", read_options, options), .max = LIST_MAX},
	{LINE("log", path_pattern_read, log)},
	{LINE("console", conf_choice, console), .words = consoles},
	{LINE("owners", read_roster, owners), .max = LIST_MAX, .excludes = {"command", "pty"}},
	{LINE("watchers", read_roster, watchers), .max = LIST_MAX},
	{0},
};

static bool read_line(struct conf *conf, const config_setting_t *group,
		      const struct conf_field *field, void *to)
{
	struct chiod_config *config = to;
	struct line_config *line = &config->lines[config->line_count++];
	char error[OPTIONS_ERROR_SIZE];

	*line = (struct line_config){.pty_access = CONF_ACCESS_UNSET};
	if (!conf_group(conf, group, line_fields, line))
		return false;
	conf_access_finish(&line->pty_access);
	if (line->options != NULL && options_check(line->options, error) != OPTIONS_OK)
		return conf_fail(conf, group, "%s", error);
	return check_rfc2217(conf, group, config, line) &&
	       path_pattern_check(conf, group, "pty", line->pty, line->match) &&
	       path_pattern_check(conf, group, "log", line->log, line->match);
}

static bool read_lines(struct conf *conf, const config_setting_t *list,
		       const struct conf_field *field, void *to)
{
	struct chiod_config *config = to;

	config->lines = xcalloc(conf_length(list) + 1, sizeof(*config->lines));
	return conf_each(conf, list, field, read_line, config);
}

static bool read_addresses(struct conf *conf, const config_setting_t *list,
			   const struct conf_field *field, void *to)
{
	char ***words = to;
	const char *why;

	if (!read_words(conf, list, field, words))
		return false;
	for (char **word = *words; *word != NULL; word++)
		if ((why = allow_check_pattern(*word)) != NULL)
			return conf_fail(conf, list, "\"%.300s\": %s", *word, why);
	return true;
}

#define ALLOW(name, reader) CONF_FIELD(#name, reader, struct allow, name)

static bool read_allow(struct conf *conf, const config_setting_t *group,
		       const struct conf_field *field, void *to)
{
	static const struct conf_field fields[] = {
		{ALLOW(concentrator, conf_string), .required = true},
		{ALLOW(run, conf_bool)},
		{ALLOW(user, read_user), .needs = {"run"}},
		{ALLOW(connect, read_addresses), .max = LIST_MAX},
		{ALLOW(listen, read_addresses), .max = LIST_MAX},
		{0},
	};
	struct chiod_config *config = to;

	return conf_group(conf, group, fields, &config->allows[config->allow_count++]);
}

static bool read_allows(struct conf *conf, const config_setting_t *list,
			const struct conf_field *field, void *to)
{
	struct chiod_config *config = to;

	config->allows = xcalloc(conf_length(list) + 1, sizeof(*config->allows));
	return conf_each(conf, list, field, read_allow, config);
}

static bool read_link(struct conf *conf, const config_setting_t *group,
		      const struct conf_field *field, void *to)
{
	struct chiod_config *config = to;

	return conf_host_link(conf, group, field, &config->links[config->link_count++]);
}

static bool read_links(struct conf *conf, const config_setting_t *list,
		       const struct conf_field *field, void *to)
{
	struct chiod_config *config = to;

	config->links = xcalloc(conf_length(list) + 1, sizeof(*config->links));
	return conf_each(conf, list, field, read_link, config);
}

static bool read_socket(struct conf *conf, const config_setting_t *setting,
			const struct conf_field *field, void *to)
{
	size_t limit = sizeof(((struct sockaddr_un *)NULL)->sun_path) - 1;
	char **path = to;

	if (!conf_path(conf, setting, field, path))
		return false;
	if (strlen(*path) > limit)
		return conf_fail(conf, setting,
				 "%s is too long: a socket's path has a limit of %zu bytes", *path,
				 limit);
	return conf_claim(conf, setting, "path", *path);
}

static void set_types(struct chiod_config *config, struct termtypes *types)
{
	termfile_free(config->types);
	config->types = types;
	options_init(&config->options, types);
}

static bool read_terminals(struct conf *conf, const config_setting_t *setting,
			   const struct conf_field *field, void *to)
{
	struct termtypes *types;
	char *path = NULL;

	if (!conf_path(conf, setting, field, &path))
		return false;
	types = termfile_load(path);
	free(path);
	if (types == NULL)
		return conf_fail(conf, setting, "that file of terminal types can't be used");
	set_types(to, types);
	return true;
}

#define TOP(name, reader, member) CONF_FIELD(name, reader, struct chiod_config, member)

static const struct conf_field top_fields[] = {
	{TOP("socket", read_socket, socket)},
	{TOP("socket_owner", conf_uid, socket_access.owner)},
	{TOP("socket_group", conf_gid, socket_access.group)},
	{TOP("socket_mode", conf_mode, socket_access.mode)},
	{TOP("operators", read_roster, operators), .max = LIST_MAX},
	{.name = "terminals", .read = read_terminals}, /* must be read before `lines` */
	{.name = "lines", .read = read_lines, .max = LINE_ENTRIES_MAX},
	{.name = "allow", .read = read_allows, .max = LIST_MAX},
	{.name = "links", .read = read_links, .max = LINK_ENTRIES_MAX},
	{0},
};

struct chiod_config *chiod_config_load(const char *path)
{
	struct chiod_config *config = xmalloc(sizeof(*config));

	*config = (struct chiod_config){.socket_access = CONF_ACCESS_UNSET};
	set_types(config, termfile_load(NULL));
	loading = config;
	if (!conf_load(path, top_fields, config)) {
		chiod_config_free(config);
		return NULL;
	}
	if (config->socket == NULL)
		config->socket = xstrdup(SOCKET);
	conf_access_finish(&config->socket_access);
	return config;
}

static char **any_address(void)
{
	char **words = xcalloc(2, sizeof(*words));

	words[0] = xstrdup("*:*");
	return words;
}

struct chiod_config *chiod_config_for_stdio(void)
{
	struct chiod_config *config = xcalloc(1, sizeof(*config));

	set_types(config, termfile_load(NULL));
	config->allows = xmalloc(sizeof(*config->allows));
	config->allows[config->allow_count++] = (struct allow){
		.concentrator = xstrdup("*"),
		.run = true,
		.connect = any_address(),
		.listen = any_address(),
		.stop = true,
	};
	return config;
}

static void free_words(char **words)
{
	for (char **word = words; word != NULL && *word != NULL; word++)
		free(*word);
	free(words);
}

static void free_roster(struct roster *roster)
{
	free(roster->users);
	free(roster->groups);
}

static void free_line(struct line_config *line)
{
	free(line->match);
	free_words(line->command);
	free(line->user);
	free_words(line->env);
	free(line->directory);
	free(line->pty);
	free(line->rfc2217);
	free(line->options);
	free(line->log);
	free_roster(&line->owners);
	free_roster(&line->watchers);
}

static void free_allow(struct allow *allow)
{
	free(allow->concentrator);
	free(allow->user);
	free_words(allow->connect);
	free_words(allow->listen);
}

void chiod_config_free(struct chiod_config *config)
{
	if (config == NULL)
		return;
	for (size_t i = 0; i < config->link_count; i++)
		link_config_clear(&config->links[i]);
	for (size_t i = 0; i < config->line_count; i++)
		free_line(&config->lines[i]);
	for (size_t i = 0; i < config->allow_count; i++)
		free_allow(&config->allows[i]);
	free(config->allows);
	free(config->links);
	free(config->lines);
	free_roster(&config->operators);
	termfile_free(config->types);
	free(config->socket);
	free(config);
}

const struct line_config *chiod_config_line(const struct chiod_config *config, const char *name)
{
	for (size_t i = 0; i < config->line_count; i++)
		if (fnmatch(config->lines[i].match, name, 0) == 0)
			return &config->lines[i];
	return &default_line;
}

const struct allow *chiod_config_allow(const struct chiod_config *config, const char *name)
{
	static const struct allow nothing;

	for (size_t i = 0; i < config->allow_count; i++)
		if (fnmatch(config->allows[i].concentrator, name, 0) == 0)
			return &config->allows[i];
	return &nothing;
}
