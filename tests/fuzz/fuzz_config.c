/* The readers of configuration files. An input's first byte chooses one, and the rest is a file. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "chiod/config.h"
#include "chiod/discipline/discipline.h"
#include "chiod/discipline/termfile.h"
#include "common/xalloc.h"
#include "dccd/config.h"
#include "tests/fuzz/fuzz.h"

#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f\n"
#define TYPES "terminals = ({ name = \"mine\"; like = \"tty33\"; });\n"

/* A file may name any path or account. The readers see only our folder, and one account. */
int __real_open64(const char *path, int flags, mode_t mode);
int __real_stat64(const char *path, struct stat *st);
char *__real_realpath(const char *path, char *real);
int __wrap_open64(const char *path, int flags, mode_t mode);
int __wrap_stat64(const char *path, struct stat *st);
char *__wrap_realpath(const char *path, char *real);
struct passwd *__wrap_getpwnam(const char *name);
struct passwd *__wrap_getpwuid(uid_t uid);
struct group *__wrap_getgrnam(const char *name);

static bool is_ours(const char *path)
{
	size_t len = strlen(fuzz_folder());

	errno = ENOENT;
	return strncmp(path, fuzz_folder(), len) == 0 && (path[len] == '/' || path[len] == '\0') &&
	       strstr(path, "..") == NULL;
}

int __wrap_open64(const char *path, int flags, mode_t mode)
{
	return is_ours(path) ? __real_open64(path, flags, mode) : -1;
}

int __wrap_stat64(const char *path, struct stat *st)
{
	return is_ours(path) ? __real_stat64(path, st) : -1;
}

char *__wrap_realpath(const char *path, char *real)
{
	return is_ours(path) ? __real_realpath(path, real) : NULL;
}

struct passwd *__wrap_getpwuid(uid_t uid)
{
	static struct passwd root = {.pw_name = "root"};

	errno = 0;
	return uid == 0 ? &root : NULL;
}

struct passwd *__wrap_getpwnam(const char *name)
{
	return __wrap_getpwuid(strcmp(name, "root") != 0);
}

struct group *__wrap_getgrnam(const char *name)
{
	static struct group dialout = {.gr_name = "dialout", .gr_gid = 20};

	errno = 0;
	return strcmp(name, dialout.gr_name) == 0 ? &dialout : NULL;
}

static bool read_dccd(const char *path)
{
	struct dccd_config *config = dccd_config_load(path);

	if (config == NULL)
		return false;
	require(name_valid(config->name) && config->port_count <= PORTS_MAX);
	for (size_t i = 0; i < config->port_count; i++) {
		const struct port_config *port = &config->ports[i];

		require(name_valid(port->name) && (port->term[0] == 0 || name_valid(port->term)));
		require(port->cps == 0 || (port->cps >= CPS_MIN && port->cps <= CPS_MAX));
	}
	dccd_config_free(config);
	return true;
}

static void check_pattern(const char *pattern)
{
	char *path;

	if (pattern == NULL)
		return;
	path = path_pattern_expand(pattern, "a/b");
	require(path[0] == '/');
	free(path);
}

static bool read_chiod(const char *path)
{
	struct chiod_config *config = chiod_config_load(path);

	if (config == NULL)
		return false;
	for (size_t i = 0; i < config->line_count; i++) {
		check_pattern(config->lines[i].pty);
		check_pattern(config->lines[i].log);
	}
	require(chiod_config_line(config, "a/b") != NULL);
	chiod_config_free(config);
	return true;
}

static void print(void *arg, const void *bytes, size_t len)
{
	fuzz_touch(bytes, len);
}

/* A type that was accepted must be fit to use. */
static void use_type(const struct termtypes *types, const char *name, unsigned discipline)
{
	static const struct sink paper = {print, NULL};
	static const char text[] = "aA{}`|~^_\\\b_\t\v\f\a\016\017\r\xc2\xa2\xff#@\\101\033R\n";
	char error[OPTIONS_ERROR_SIZE];
	struct options options;
	struct discipline *d;

	options_init(&options, types);
	options.discipline = discipline;
	if (options_set(&options, types, "terminal", name, error) != OPTIONS_OK ||
	    options_check(&options, error) != OPTIONS_OK)
		return;
	d = discipline_create(&options);
	for (const char *c = text; *c != '\0'; c++)
		discipline_feed(d, (uint8_t)*c, false, &paper);
	discipline_write(d, text, strlen(text), SIZE_MAX, &paper);
	discipline_destroy(d);
}

static bool read_types(const char *path)
{
	struct termtypes *types = termfile_load(path);

	if (types == NULL)
		return false;
	use_type(types, types->types[types->count - 1].name, DISCIPLINE_MULTICS);
	use_type(types, types->types[types->count - 1].name, DISCIPLINE_CPV);
	termfile_free(types);
	return true;
}

void fuzz_one(struct script *script)
{
	static bool (*const readers[])(const char *path) = {read_dccd, read_chiod, read_types};
	static bool furnished;
	size_t reader = script_byte(script) % NELEM(readers);

	if (!furnished) {
		fuzz_file("local.key", KEY, strlen(KEY));
		fuzz_file("types", TYPES, strlen(TYPES));
		furnished = true;
	}
	/* A refusal says why, and a file that is taken draws no word. */
	bool taken = readers[reader](fuzz_file("input", script->next, script->left));

	require(taken == (fuzz_log_lines() == 0));
}
