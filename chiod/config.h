/* Reads and checks chiod.conf, and fills in the defaults. chiod.conf(5) describes the settings. */
#ifndef CHIOD_CONFIG_H
#define CHIOD_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

#include "chiod/allow.h"
#include "chiod/discipline/options.h"
#include "chiod/path_pattern.h"
#include "common/access.h"
#include "common/link/link.h"

enum local_echo_policy {
	LOCAL_ECHO_ON,
	LOCAL_ECHO_COOKED, /* only while the program's terminal is in canonical mode */
	LOCAL_ECHO_OFF,
	LOCAL_ECHO_CAUTIOUS, /* as ON, but echo must be proved again on every line */
};

/* Whether a line's log and spectators get its input, as for a console, or its output. */
enum console {
	CONSOLE_AUTO,
	CONSOLE_YES,
	CONSOLE_NO,
};

/* A list of users and groups. If it isn't `given`, it admits anyone who can open the socket. */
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
	char **command; /* an empty list, which only a request can give, means the login shell */
	char *user;
	char **env; /* "NAME=value" */
	char *directory;
	char *pty; /* `pty` and `log` are for path_pattern_expand() */
	struct access pty_access;
	bool follow;   /* the port takes the speed that a program sets on `pty` */
	char *rfc2217; /* the address at which Telnet clients get the line */
	bool insecure; /* that address may be off loopback */
	enum local_echo_policy local_echo;
	struct options *options; /* the discipline's options; NULL if the entry sets none */
	char *log;
	enum console console;
	struct roster owners, watchers;
};

struct chiod_config {
	char *socket;
	struct access socket_access;
	struct roster operators; /* who may send orders to a DCC */
	struct termtypes *types;
	struct options options; /* the discipline's options for a line that sets none */
	struct link_config *links;
	size_t link_count;
	struct line_config *lines;
	size_t line_count;
	struct allow *allows;
	size_t allow_count;
};

/* Returns NULL after printing "file:line: cause" on standard error. */
struct chiod_config *chiod_config_load(const char *path);
/* The config of `chiod --stdio`, which has no links or lines, and allows everything. */
struct chiod_config *chiod_config_for_stdio(void);
void chiod_config_free(struct chiod_config *config);

/* Returns the first entry of `lines` that matches `name`, or else an entry of defaults. */
const struct line_config *chiod_config_line(const struct chiod_config *config, const char *name);

/* Returns the first entry of `allow` that matches a concentrator, or one that allows nothing. */
const struct allow *chiod_config_allow(const struct chiod_config *config, const char *name);

#endif
