#include "common/link/console_wire.h"

#include <stdlib.h>

#include "common/logfile.h"
#include "common/loop.h"
#include "common/xalloc.h"

#define BACKLOG_MAX (64u << 10)
#define BREAK_TIME (250 * MSEC)

struct console_wire {
	const struct efcl *efcl;
	struct wire *wire;
	struct logfile *log;
	struct event *break_timer;
	const struct console_wire_user *user;
	void *arg;
};

static void end_break(evutil_socket_t fd, short what, void *arg)
{
	struct console_wire *console = arg;

	if (console->wire != NULL)
		wire_set_break(console->wire, false);
}

struct console_wire *console_wire_create(const struct efcl *efcl)
{
	struct console_wire *console = xcalloc(1, sizeof(*console));

	console->efcl = efcl;
	console->break_timer = loop_timer(end_break, console);
	return console;
}

static void let_go_of_wire(struct console_wire *console)
{
	if (event_pending(console->break_timer, EV_TIMEOUT, NULL))
		end_break(-1, 0, console);
	console->wire = NULL;
}

void console_wire_destroy(struct console_wire *console)
{
	if (console == NULL)
		return;
	let_go_of_wire(console);
	logfile_destroy(console->log);
	loop_free(&console->break_timer);
	free(console);
}

void console_wire_set_log(struct console_wire *console, const char *path)
{
	if (console == NULL)
		return;
	if (path == NULL) {
		logfile_destroy(console->log);
		console->log = NULL;
	} else if (console->log == NULL) {
		console->log = logfile_create(xstrdup(path), "console");
		logfile_event(console->log, "console log opened");
	} else {
		logfile_reopen(console->log, xstrdup(path));
	}
}

void console_wire_set_wire(struct console_wire *console, struct wire *wire)
{
	if (console == NULL)
		return;
	let_go_of_wire(console);
	console->wire = wire;
	console_wire_progress(console);
}

void console_wire_take_text(struct console_wire *console, const uint8_t *text, size_t len)
{
	if (console->log != NULL)
		logfile_text(console->log, text, len);
	if (console->user != NULL)
		console->user->text(console->arg, text, len);
}

void console_wire_progress(struct console_wire *console)
{
	if (console != NULL && console->user != NULL)
		console->user->room(console->arg);
}

void console_wire_set_user(struct console_wire *console, const struct console_wire_user *user,
			   void *arg)
{
	console->user = user;
	console->arg = arg;
}

enum efcl_wire_use console_wire_use(const struct console_wire *console)
{
	struct efcl_stats stats;

	efcl_stats(console->efcl, &stats);
	return stats.wire_use;
}

bool console_wire_busy(const struct console_wire *console)
{
	return console->wire != NULL && wire_backlog(console->wire) > 0;
}

static bool is_free(const struct console_wire *console)
{
	return console->wire != NULL && console_wire_use(console) != EFCL_WIRE_LINK;
}

bool console_wire_write(struct console_wire *console, const uint8_t *keys, size_t len)
{
	if (!is_free(console) || wire_backlog(console->wire) > BACKLOG_MAX)
		return false;
	wire_write(console->wire, keys, len);
	return true;
}

bool console_wire_break(struct console_wire *console)
{
	if (!is_free(console))
		return false;
	wire_set_break(console->wire, true);
	loop_at(console->break_timer, loop_now() + BREAK_TIME);
	return true;
}
