/* What chioctl's subcommands share. A new one is a function here and a row in main.c's table. */
#ifndef CHIOD_CHIOCTL_CMD_H
#define CHIOD_CHIOCTL_CMD_H

#include <stdbool.h>
#include <stdint.h>
#include <stdnoreturn.h>

#include "chiod/libchio/chio.h"

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))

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
	const char *name; /* the subcommand's */
	char **args;      /* the subcommand's operands, ended by NULL */
	const char *socket;
	const char *prompt;
	const char *terminals;
	long long count;  /* or 0 */
	long long replay; /* bytes */
	int timeout;      /* milliseconds, or CHIO_FOREVER */
	int linger;       /* the same */
	int interval;     /* the same */
	int escape;       /* a byte, or -1 */
	bool all, json, no_newline, password, raw, send_break;
};

/* Each returns the exit status, or exits. */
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

/* Restores the terminal, prints the message escaped, and exits. */
noreturn void cmd_die(enum status status, const char *format, ...) CHIO_PRINTF(2, 3);
/* The same for a system call, with errno's text. */
noreturn void cmd_die_errno(const char *subject);
/* The same for one of libchio's errors. A null text stands for chio_errmsg()'s. */
noreturn void cmd_die_chio(int error, const char *text);

/* Connects or exits. There is one connection, and it lasts until the exit. */
struct chio *cmd_connect(const struct cmd *cmd);
/* Connects and opens the line that the first operand names, or exits. */
struct chio *cmd_open(const struct cmd *cmd);
/* Returns a result of libchio's, unless it is an error. */
int cmd_check(int rc);
/* Tells whether the open line has a call. */
bool cmd_attached(struct chio *c);
/* Flushes standard output or exits. */
void cmd_flush(void);

/* Milliseconds of the monotonic clock. */
int64_t cmd_now(void);
/* What remains of a time-out that began at start. */
int cmd_time_left(int64_t start, int timeout);

#endif
