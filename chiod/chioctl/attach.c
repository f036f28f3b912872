/*
 * chioctl attach: copies standard input to a line, and the line's input to standard output.
 *
 * Neither direction waits for the other. The line is written only when it has room, and read only
 * when the last read has gone to standard output. So at most one write and one read are
 * outstanding, and chiod never has to block the connection.
 */
#include <errno.h>
#include <limits.h>
#include <locale.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"
#include "chiod/chioctl/replay.h"
#include "chiod/chioctl/terminal.h"
#include "common/overlay/overlay.h"

/* The most bytes that are read at once, from the line or from standard input. */
#define ATTACH_SIZE 16384

struct attach {
	const struct cmd *cmd;
	struct chio *c;
	bool interactive;
	bool call;    /* a terminal is attached */
	bool hung_up; /* a call has ended since the line was opened */
	bool done;

	/* To the line. */
	unsigned unanswered; /* write, tag and break requests that await their replies */
	bool full;           /* the line has no room for more output */
	bool stdin_ended;
	bool tag_due;     /* a TAG must follow the last write, to learn when it was delivered */
	bool undelivered; /* something was written, and no TAG has come back after it */
	char unsent[CHIO_PAYLOAD_MAX];
	size_t unsent_len;
	bool in_command; /* the last key was the command key */
	bool break_due;  /* a BREAK must follow the first `break_at` bytes of `unsent` */
	size_t break_at;

	/* From the line. */
	bool readable; /* the line may have input */
	bool reading;  /* a read request is unanswered */
	int64_t last_activity;
	struct queue pending; /* waiting for standard output */

	struct overlay *overlay; /* local echo; NULL unless both standard streams are terminals */
};

/* A terminal on a serial line may not know its size. */
static void attach_check_size(struct attach *a)
{
	struct winsize size = {0};

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	overlay_resize(a->overlay, size.ws_row != 0 ? size.ws_row : 24,
		       size.ws_col != 0 ? size.ws_col : 80);
}

static void attach_print(struct attach *a, const void *data, size_t len)
{
	if (a->overlay == NULL) {
		queue_put(&a->pending, data, len);
	} else if (len > 0) {
		attach_check_size(a);
		overlay_output(a->overlay, data, len, cmd_now() * MSEC);
	}
}

static void attach_notice(struct attach *a, const char *text)
{
	char notice[128];

	snprintf(notice, sizeof(notice), a->interactive ? "\r\n[%s]\r\n" : "chioctl: %s\n", text);
	/* The overlay must see all that is written to the screen. */
	if (a->overlay != NULL && a->pending.len < 2 * (size_t)ATTACH_SIZE)
		attach_print(a, notice, strlen(notice));
	else if (a->overlay == NULL)
		fputs(notice, stderr);
}

static void attach_on_data(struct attach *a, const struct chio_msg *msg)
{
	enum chio_why why = chio_msg_why(msg);
	size_t len;
	const void *data = chio_msg_data(msg, &len);

	if (!a->reading || len > ATTACH_SIZE)
		cmd_die_chio(CHIO_EPROTO, "chiod sent more than was asked for");
	attach_print(a, data, len);
	a->reading = false;
	a->readable = why != CHIO_WHY_EMPTY;
	a->last_activity = cmd_now();
	if (why == CHIO_WHY_TAG && a->stdin_ended)
		a->undelivered = false;
	if (why == CHIO_WHY_LOST)
		attach_notice(a, "characters were lost");
	/* Ignore an EOF that is left over from a call that ended before the line was opened. */
	if (why == CHIO_WHY_EOF && a->hung_up && !a->interactive)
		a->done = true;
}

static void attach_on_call(struct attach *a, bool call)
{
	a->call = call;
	if (!call) {
		a->hung_up = a->readable = true;
		a->full = false;
	}
	if (a->interactive)
		attach_notice(a, call ? "a terminal attached" : "the terminal hung up");
}

static void attach_on_message(struct attach *a, const struct chio_msg *msg)
{
	enum chio_kind kind = chio_msg_kind(msg);

	switch (kind) {
	case CHIO_REPLY_OK:
	case CHIO_REPLY_FULL:
		a->unanswered--;
		a->full |= kind == CHIO_REPLY_FULL;
		break;
	case CHIO_REPLY_DATA:
		attach_on_data(a, msg);
		break;
	case CHIO_REPLY_ERROR:
		if (chio_msg_error(msg) != CHIO_EUNSUPPORTED)
			cmd_die_chio(chio_msg_error(msg), chio_msg_text(msg));
		a->unanswered--;
		attach_notice(a, chio_msg_text(msg));
		break;
	case CHIO_EVENT_INPUT:
		a->readable = true;
		break;
	case CHIO_EVENT_OUTPUT:
		a->full = false;
		break;
	case CHIO_EVENT_ATTACH:
	case CHIO_EVENT_HANGUP:
		attach_on_call(a, kind == CHIO_EVENT_ATTACH);
		break;
	default:
		break;
	}
}

static void attach_send(struct attach *a, const char *keys, size_t len)
{
	if (len > sizeof(a->unsent) - a->unsent_len) {
		attach_notice(a, "the line's output is full; the keys just typed were not sent");
		return;
	}
	memcpy(a->unsent + a->unsent_len, keys, len);
	a->unsent_len += len;
	a->undelivered |= len > 0;
	if (a->overlay != NULL && len > 0) {
		attach_check_size(a);
		overlay_keys(a->overlay, (const uint8_t *)keys, len, cmd_now() * MSEC);
	}
}

/* Acts on the key that follows the command key. If it is no command, both are sent. */
static void attach_command(struct attach *a, char key)
{
	char both[] = {(char)a->cmd->command_key, key};

	if (key != 'b' && key != 'B') {
		attach_send(a, both, key == both[0] ? 1 : 2);
	} else if (!a->break_due) {
		a->break_due = true;
		a->break_at = a->unsent_len;
	}
}

static void attach_take_keys(struct attach *a, const char *keys, size_t len)
{
	int command_key = a->interactive ? a->cmd->command_key : -1;

	for (const char *end = keys + len, *found; keys < end; keys = found + 1) {
		if (a->in_command) {
			found = keys;
			attach_command(a, *keys);
			a->in_command = false;
			continue;
		}
		found = command_key >= 0 ? memchr(keys, command_key, end - keys) : NULL;
		attach_send(a, keys, (found != NULL ? found : end) - keys);
		if (found == NULL)
			return;
		a->in_command = true;
	}
}

static void attach_read_stdin(struct attach *a)
{
	char buf[ATTACH_SIZE];
	ssize_t n = read(STDIN_FILENO, buf, sizeof(buf));
	char *escape = NULL;

	if (n < 0 && (errno == EAGAIN || errno == EINTR))
		return;
	if (n < 0)
		cmd_die_errno("standard input");
	if (a->interactive && a->cmd->escape >= 0)
		escape = memchr(buf, a->cmd->escape, (size_t)n);

	size_t len = (size_t)(escape ? escape - buf : n);

	attach_take_keys(a, buf, len);
	if (n == 0 || escape) {
		a->stdin_ended = true;
		a->tag_due = a->undelivered && !a->interactive;
		a->done |= a->interactive;
		a->last_activity = cmd_now();
	}
}

static void attach_submit(struct attach *a)
{
	bool room = !a->full && a->unanswered == 0 && (a->interactive || !a->hung_up);
	size_t len = a->break_due ? a->break_at : a->unsent_len;

	if (room && len > 0) {
		cmd_check(chio_submit_write(a->c, a->unsent, len));
		a->unsent_len -= len;
		memmove(a->unsent, a->unsent + len, a->unsent_len);
		a->unanswered++;
	}
	if (room && a->break_due) {
		cmd_check(chio_submit(a->c, "break"));
		a->break_due = false;
		a->unanswered++;
	}
	if (a->tag_due && a->unsent_len == 0) {
		cmd_check(chio_submit(a->c, "tag"));
		a->tag_due = false;
		a->unanswered++;
	}
	if (a->readable && !a->reading && !a->done && a->pending.len == 0) {
		cmd_check(chio_submit(a->c, "read %d", ATTACH_SIZE));
		a->reading = true;
	}
}

/*
 * Standard output may be shared with other processes, so it is left blocking. Writing at most
 * PIPE_BUF bytes to a ready pipe doesn't block.
 */
static void attach_write_stdout(struct attach *a)
{
	ssize_t n = queue_write(&a->pending, STDOUT_FILENO, MIN(a->pending.len, PIPE_BUF));

	if (n < 0 && errno != EAGAIN && errno != EINTR)
		cmd_die_errno("standard output");
	a->last_activity = cmd_now();
}

/* Returns how many milliseconds remain until chioctl should exit, or CHIO_FOREVER. */
static int attach_time_left(const struct attach *a)
{
	if (a->unanswered > 0 || a->reading || a->pending.len > 0)
		return CHIO_FOREVER;
	if (a->done)
		return 0;
	if (!a->stdin_ended || a->unsent_len > 0 || (a->undelivered && a->call))
		return CHIO_FOREVER;
	return cmd_time_left(a->last_activity, a->cmd->linger);
}

/* Milliseconds until the overlay's deadline, or CHIO_FOREVER. */
static int attach_echo_timeout(const struct attach *a)
{
	usec deadline = overlay_deadline(a->overlay);

	return deadline == NEVER ? CHIO_FOREVER : (int)MAX(howmany(deadline, MSEC) - cmd_now(), 0);
}

/* A terminal is read even while the line is full, so that the escape key always works. */
static bool attach_wants_stdin(const struct attach *a)
{
	return !a->stdin_ended && (a->interactive || (a->unsent_len == 0 && !a->hung_up));
}

/* Runs one pass of the event loop. Returns false when chioctl should exit. */
static bool attach_step(struct attach *a)
{
	const struct chio_msg *msg;
	int rc;

	while ((rc = chio_next(a->c, &msg)) != CHIO_EAGAIN) {
		cmd_check(rc);
		attach_on_message(a, msg);
	}
	attach_submit(a);

	int timeout = attach_time_left(a);
	struct pollfd fds[] = {
		{attach_wants_stdin(a) ? STDIN_FILENO : -1, POLLIN, 0},
		{a->pending.len > 0 ? STDOUT_FILENO : -1, POLLOUT, 0},
		{chio_fd(a->c), (short)chio_poll_events(a->c), 0},
	};

	if (timeout == 0)
		return false;
	if (poll(fds, NELEM(fds), a->overlay != NULL ? attach_echo_timeout(a) : timeout) < 0 &&
	    errno != EINTR)
		cmd_die_errno("poll");
	if (fds[0].revents)
		attach_read_stdin(a);
	if (fds[1].revents)
		attach_write_stdout(a);
	if (a->overlay != NULL && overlay_deadline(a->overlay) <= cmd_now() * MSEC)
		overlay_tick(a->overlay, cmd_now() * MSEC);
	return true;
}

static void attach_start_echo(struct attach *a)
{
	const char *term = getenv("TERM");

	if (a->cmd->no_local_echo || !isatty(STDOUT_FILENO) ||
	    (term != NULL && !term_is_display(term)))
		return;
	setlocale(LC_CTYPE, "C.UTF-8"); /* for the widths of characters */
	a->overlay = overlay_create(&a->pending, false);
}

static void attach_end_echo(struct attach *a)
{
	overlay_destroy(a->overlay);
	a->overlay = NULL;
	while (a->pending.len > 0)
		attach_write_stdout(a);
}

static void attach_describe_key(int key, const char *does)
{
	if (key >= 0)
		fprintf(stderr, "; %s%c %s", key < ' ' ? "^" : "", key < ' ' ? key + '@' : key,
			does);
}

/* A script's output starts with old text only if it asks for that. */
static void attach_replay(struct attach *a)
{
	struct queue text = {0};
	uint8_t piece[256];

	replay_fetch(a->c, a->interactive || a->cmd->replay_given ? a->cmd->replay : 0,
		     isatty(STDOUT_FILENO), &text);
	while (text.len > 0) {
		size_t len = MIN(text.len, sizeof(piece));

		queue_take(&text, piece, len);
		attach_print(a, piece, len);
	}
}

static void attach_greet(const struct attach *a)
{
	fprintf(stderr, "[%s: %s", chio_line(a->c), a->call ? "connected" : "no terminal yet");
	attach_describe_key(a->cmd->command_key, "b sends BREAK");
	attach_describe_key(a->cmd->escape, "leaves");
	fputs("]\r\n", stderr);
}

int cmd_attach(const struct cmd *cmd)
{
	static struct attach a;

	a.cmd = cmd;
	a.c = cmd_open(cmd);
	a.interactive = isatty(STDIN_FILENO);
	a.readable = true;
	cmd_check(chio_set(a.c, "break=none echo=off wake=any utf8=off"));
	a.call = cmd_attached(a.c);
	if (a.interactive) {
		if (!terminal_take(TERMINAL_RAW))
			cmd_die_errno("standard input");
		attach_greet(&a);
		attach_start_echo(&a);
	}
	attach_replay(&a);
	while (attach_step(&a))
		continue;
	if (a.interactive) {
		attach_end_echo(&a);
		attach_notice(&a, a.unsent_len > 0 ? "left; the last keys were not sent" : "left");
	} else if (a.hung_up && a.undelivered) {
		/*
		 * Discard output that was written after the hang-up, or the next call would get it.
		 */
		cmd_check(chio_flush_output(a.c));
		cmd_die(STATUS_HANGUP,
			"the terminal hung up, and may not have received everything");
	}
	return STATUS_OK;
}
