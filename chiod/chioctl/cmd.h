/* What chioctl's subcommands share. To add one, declare it here and add a row to main.c's table. */
#ifndef CHIOD_CHIOCTL_CMD_H
#define CHIOD_CHIOCTL_CMD_H

#include <stdbool.h>
#include <stdint.h>
#include <stdnoreturn.h>

#include "chiod/libchio/chio.h"
#include "common/xalloc.h"

/* Exit statuses, as chioctl(1) promises them. */
enum status {
	STATUS_OK = 0,
	STATUS_FAILED = 1,
	STATUS_USAGE = 2,
	STATUS_UNREACHABLE = 3,
	STATUS_TIMEOUT = 4,
	STATUS_HANGUP = 5,
	STATUS_NOLINE = 6,
	STATUS_BUSY = 7,
	STATUS_DENIED = 8,
};

/* The command line, parsed. */
struct cmd {
	const char *name; /* the subcommand's name */
	char **args;      /* the subcommand's operands, ended by NULL */
	const char *socket;
	const char *prompt;
	const char *terminals;
	long long count;  /* 0 if --count wasn't given */
	long long replay; /* bytes */
	int timeout;      /* milliseconds, or CHIO_FOREVER */
	int linger;       /* milliseconds, or CHIO_FOREVER */
	int interval;     /* milliseconds */
	int escape;       /* the escape key, or -1 for none */
	int command_key;  /* the key that begins one of attach's commands, or -1 */
	bool replay_given;
	bool all, force, json, no_local_echo, no_newline, password, raw, send_break;
};

/* The subcommands. Each returns its exit status, or calls cmd_die(). */
int cmd_attach(const struct cmd *cmd);
int cmd_filter(const struct cmd *cmd);
int cmd_keygen(const struct cmd *cmd);
int cmd_lines(const struct cmd *cmd);
int cmd_metrics(const struct cmd *cmd);
int cmd_order(const struct cmd *cmd);
int cmd_ports(const struct cmd *cmd);
int cmd_read(const struct cmd *cmd);
int cmd_reset(const struct cmd *cmd);
int cmd_send(const struct cmd *cmd);
int cmd_status(const struct cmd *cmd);
int cmd_top(const struct cmd *cmd);
int cmd_watch(const struct cmd *cmd);

/* Restores the terminal, prints the message with control characters escaped, and exits. */
noreturn void cmd_die(enum status status, const char *format, ...) CHIO_PRINTF(2, 3);
/* Calls cmd_die() with `subject` and the text for errno. */
noreturn void cmd_die_errno(const char *subject);
/* Calls cmd_die() with the status for a libchio error. If `text` is null, it uses chio_errmsg(). */
noreturn void cmd_die_chio(int error, const char *text);

/* Connects to chiod or exits. Call it only once; the connection is closed at exit. */
struct chio *cmd_connect(const struct cmd *cmd);
/* Connects and opens, or with `force` takes, the line that the first operand names, or exits. */
struct chio *cmd_open(const struct cmd *cmd);
/* Exits if `rc` is a libchio error, and otherwise returns it. */
int cmd_check(int rc);
/* Whether a terminal is attached to the open line. */
bool cmd_attached(struct chio *c);
/* Flushes standard output or exits. */
void cmd_flush(void);

/* Returns the time on the monotonic clock, in milliseconds. */
int64_t cmd_now(void);
/* Returns how many milliseconds remain of a `timeout` that began at `start`, or CHIO_FOREVER. */
int cmd_time_left(int64_t start, int timeout);

#endif
