/* The one-way subcommands: send, read and watch. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"
#include "chiod/chioctl/text.h"

/* The most bytes that are copied at once, and the longest line that `chioctl read` accepts. */
#define TRANSFER_SIZE 65536

struct transfer {
	const struct cmd *cmd;
	struct chio *c;
	int64_t start;
	bool escape;
	struct text_stream out;
};

static struct transfer transfer_begin(const struct cmd *cmd, struct chio *c)
{
	return (struct transfer){
		.cmd = cmd,
		.c = c,
		.start = cmd_now(),
		.escape = !cmd->raw && isatty(STDOUT_FILENO),
		.out = {.file = stdout, .layout = true},
	};
}

static int transfer_time_left(const struct transfer *t)
{
	return cmd_time_left(t->start, t->cmd->timeout);
}

static void transfer_show(struct transfer *t, const char *data, size_t len)
{
	if (t->escape)
		text_stream_put(&t->out, data, len);
	else
		fwrite(data, 1, len, stdout);
	cmd_flush();
}

/* Discards the unsent output, so that the next call doesn't get it, and exits. */
static noreturn void transfer_hung_up(struct transfer *t)
{
	chio_flush_output(t->c);
	cmd_die_chio(CHIO_EHANGUP, chio_strerror(CHIO_EHANGUP));
}

static void transfer_write(struct transfer *t, const char *data, size_t len)
{
	int rc = chio_write(t->c, data, len, NULL, transfer_time_left(t));

	if (rc == CHIO_EHANGUP)
		transfer_hung_up(t);
	cmd_check(rc);
}

/* Waits until standard input is readable. Exits if the call ends or chiod closes meanwhile. */
static void transfer_await_stdin(struct transfer *t)
{
	struct pollfd fds[] = {{STDIN_FILENO, POLLIN, 0}, {chio_fd(t->c), POLLIN, 0}};
	const struct chio_msg *msg;
	int rc;

	for (;;) {
		while ((rc = chio_next(t->c, &msg)) != CHIO_EAGAIN) {
			cmd_check(rc);
			if (chio_msg_kind(msg) == CHIO_EVENT_HANGUP)
				transfer_hung_up(t);
		}
		if (fds[0].revents)
			return;
		if (poll(fds, NELEM(fds), transfer_time_left(t)) == 0)
			cmd_die_chio(CHIO_ETIMEDOUT, "timed out waiting for standard input");
	}
}

static void transfer_send_stdin(struct transfer *t)
{
	char buf[TRANSFER_SIZE];
	ssize_t n;

	do {
		transfer_await_stdin(t);
		n = read(STDIN_FILENO, buf, sizeof(buf));
		if (n < 0 && errno != EAGAIN)
			cmd_die_errno("standard input");
		if (n > 0)
			transfer_write(t, buf, (size_t)n);
	} while (n != 0);
}

int cmd_send(const struct cmd *cmd)
{
	struct transfer t = transfer_begin(cmd, cmd_open(cmd));

	/*
	 * wake=any tells chiod that this program only passes bytes through, so that what it sends
	 * may be a console's password: see chiod.conf(5).
	 */
	cmd_check(chio_set(t.c, "wake=any"));
	if (cmd->send_break)
		cmd_check(chio_request(t.c, NULL, "break"));
	else if (!cmd->args[1])
		transfer_send_stdin(&t);
	for (char **word = cmd->args + 1; *word; word++) {
		const char *after = word[1] ? " " : cmd->no_newline ? "" : "\r\n";

		transfer_write(&t, *word, strlen(*word));
		transfer_write(&t, after, strlen(after));
	}
	return STATUS_OK;
}

/* If the line holds only the EOF of a call that ended before it was opened, this discards that. */
static void transfer_skip_old_call(struct transfer *t)
{
	const struct chio_msg *msg;
	size_t len;

	cmd_check(chio_request(t->c, &msg, "peek 1"));
	chio_msg_data(msg, &len);
	if (len == 0 && chio_msg_why(msg) == CHIO_WHY_EOF)
		cmd_check(chio_request(t->c, NULL, "read 1"));
}

static int transfer_read_line(struct transfer *t, const char *prompt)
{
	char line[TRANSFER_SIZE + 1];
	int rc;

	if (t->cmd->password) {
		rc = chio_read_password(t->c, prompt, line, sizeof(line), transfer_time_left(t));
	} else {
		transfer_write(t, prompt, strlen(prompt));
		do
			rc = chio_read_line(t->c, line, sizeof(line), transfer_time_left(t));
		while (rc == CHIO_ETAG);
	}
	transfer_show(t, line, strlen(line));
	if (rc >= 0)
		transfer_show(t, "\n", 1);
	return rc;
}

static int transfer_read_bytes(struct transfer *t, const char *prompt)
{
	char buf[TRANSFER_SIZE];
	long long left = t->cmd->all ? INT64_MAX : t->cmd->count;
	enum chio_why why;

	cmd_check(chio_set(t->c, "break=none echo=off wake=any utf8=off"));
	transfer_write(t, prompt, strlen(prompt));
	for (;;) {
		size_t size = left < TRANSFER_SIZE ? (size_t)left : TRANSFER_SIZE;
		int n = chio_read(t->c, buf, size, &why, transfer_time_left(t));

		if (n < 0)
			return n;
		transfer_show(t, buf, (size_t)n);
		left -= n;
		if (why == CHIO_WHY_LOST)
			fputs("chioctl: characters were lost\n", stderr);
		if (left == 0 || (why == CHIO_WHY_EOF && t->cmd->all))
			return 0;
		if (why == CHIO_WHY_EOF)
			cmd_die_chio(CHIO_EHANGUP, chio_strerror(CHIO_EHANGUP));
		if (why != CHIO_WHY_EMPTY && t->cmd->timeout > 0 && transfer_time_left(t) == 0)
			cmd_die_chio(CHIO_ETIMEDOUT, chio_strerror(CHIO_ETIMEDOUT));
	}
}

int cmd_read(const struct cmd *cmd)
{
	const char *prompt = cmd->prompt ? cmd->prompt : "";

	if (cmd->password + cmd->all + (cmd->count > 0) > 1)
		cmd_die(STATUS_USAGE, "read takes only one of --password, --all and --count");

	struct transfer t = transfer_begin(cmd, cmd_open(cmd));

	transfer_skip_old_call(&t);

	int rc = cmd->all || cmd->count ? transfer_read_bytes(&t, prompt)
					: transfer_read_line(&t, prompt);

	text_stream_end(&t.out);
	cmd_check(rc);
	return STATUS_OK;
}

int cmd_watch(const struct cmd *cmd)
{
	struct transfer t = transfer_begin(cmd, cmd_connect(cmd));
	const struct chio_msg *msg;
	int rc;

	cmd_check(chio_watch(t.c, cmd->args[0], (size_t)cmd->replay));
	do {
		size_t len;

		rc = chio_wait(t.c, &msg, transfer_time_left(&t));
		if (rc == CHIO_ETIMEDOUT)
			break;
		cmd_check(rc);

		const char *data = chio_msg_data(msg, &len);

		transfer_show(&t, data, len);
	} while (cmd->timeout == 0 || transfer_time_left(&t) != 0);
	text_stream_end(&t.out);
	return STATUS_OK;
}
