#include "chiod/chioctl/cmd.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "chiod/chioctl/terminal.h"
#include "chiod/chioctl/text.h"

static const struct {
	int error;
	enum status status;
} statuses[] = {
	{CHIO_ECLOSED, STATUS_UNREACHABLE}, {CHIO_EPROTO, STATUS_UNREACHABLE},
	{CHIO_EINVAL, STATUS_USAGE},        {CHIO_ETIMEDOUT, STATUS_TIMEOUT},
	{CHIO_EHANGUP, STATUS_HANGUP},      {CHIO_ENOLINE, STATUS_NOLINE},
	{CHIO_EBUSY, STATUS_BUSY},          {CHIO_EDENIED, STATUS_DENIED},
};

static struct chio *connection;

void cmd_die(enum status status, const char *format, ...)
{
	struct text_stream out = {.file = stderr};
	char message[1024];
	va_list args;

	va_start(args, format);
	vsnprintf(message, sizeof(message), format, args);
	va_end(args);
	fflush(stdout);
	terminal_restore();
	fputs("chioctl: ", stderr);
	text_stream_put(&out, message, strlen(message));
	text_stream_end(&out);
	fputc('\n', stderr);
	exit((int)status);
}

void cmd_die_errno(const char *subject)
{
	cmd_die(STATUS_FAILED, "%s: %s", subject, strerror(errno));
}

void cmd_die_chio(int error, const char *text)
{
	enum status status = STATUS_FAILED;

	for (size_t i = 0; i < NELEM(statuses); i++)
		if (statuses[i].error == error)
			status = statuses[i].status;
	cmd_die(status, "%s", text ? text : chio_errmsg(connection));
}

int cmd_check(int rc)
{
	if (rc < 0)
		cmd_die_chio(rc, NULL);
	return rc;
}

static void cmd_disconnect(void)
{
	chio_disconnect(connection);
}

struct chio *cmd_connect(const struct cmd *cmd)
{
	const char *path = cmd->socket ? cmd->socket : chio_default_socket();

	connection = chio_connect(path);
	if (!connection)
		cmd_die(errno == EACCES ? STATUS_DENIED : STATUS_UNREACHABLE,
			"can't reach chiod at %s: %s", path, strerror(errno));
	atexit(cmd_disconnect);
	if (cmd->timeout > 0)
		chio_set_reply_timeout(connection, cmd->timeout < 1000 ? 1000 : cmd->timeout);
	return connection;
}

struct chio *cmd_open(const struct cmd *cmd)
{
	struct chio *c = cmd_connect(cmd);

	cmd_check(cmd->force ? chio_take(c, cmd->args[0]) : chio_open(c, cmd->args[0]));
	return c;
}

bool cmd_attached(struct chio *c)
{
	struct chio_table *settings;

	cmd_check(chio_get(c, &settings));

	const char *value = chio_table_find(settings, 0, "attached");
	bool attached = value && strcmp(value, "yes") == 0;

	chio_table_free(settings);
	return attached;
}

void cmd_flush(void)
{
	if (fflush(stdout) != 0 || ferror(stdout))
		cmd_die_errno("standard output");
}

int64_t cmd_now(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

int cmd_time_left(int64_t start, int timeout)
{
	int64_t left = start + timeout - cmd_now();

	if (timeout == CHIO_FOREVER)
		return CHIO_FOREVER;
	return left > 0 ? (int)left : 0;
}
