/* chiod.conf, checked and with every default filled in. */
#ifndef CHIOD_CONFIG_H
#define CHIOD_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "chiod/discipline/options.h"
#include "common/access.h"
#include "common/link/link.h"

enum local_echo_policy {
	LOCAL_ECHO_ON,
	LOCAL_ECHO_COOKED, /* only while the program's terminal is in canonical mode */
	LOCAL_ECHO_OFF,
};

/* Whether a line's log and spectators get its input, as for a console, or its output. */
enum console {
	CONSOLE_AUTO,
	CONSOLE_YES,
	CONSOLE_NO,
};

/* Users and groups. When it isn't `given`, anyone who can reach the socket is on it. */
struct roster {
	bool given;
	uid_t *users;
	size_t user_count;
	gid_t *groups;
	size_t group_count;
};

/* An entry of `lines`. Strings are NULL when not given; lists of strings end with NULL. */
struct line_config {
	char *match;
	char **command;
	char *user;
	char **env; /* "NAME=value" */
	char *directory;
	char *pty; /* in `pty` and `log`, %c stands for the concentrator and %p for the port */
	struct access pty_access;
	enum local_echo_policy local_echo;
	struct options *options; /* its discipline's; NULL when it says nothing of one */
	char *log;
	enum console console;
	struct roster owners, watchers;
};

struct chiod_config {
	char *socket;
	struct access socket_access;
	struct roster operators; /* who may run a DCC from the host */
	struct termtypes *types;
	struct options options; /* the defaults */
	struct link_config *links;
	size_t link_count;
	struct line_config *lines;
	size_t line_count;
};

/* Returns NULL after printing "file:line: cause" on standard error. */
struct chiod_config *chiod_config_load(const char *path);
void chiod_config_free(struct chiod_config *config);

/* The first entry that matches a line's name, or one that holds the defaults. */
const struct line_config *chiod_config_line(const struct chiod_config *config, const char *name);

/* A `pty` or `log` for the line "concentrator/port", with %c, %p and %% replaced. Allocated. */
char *chiod_config_path(const char *pattern, const char *name);

#endif
