#include "dccd/console_pty.h"

#include <stdlib.h>
#include <string.h>

#include <bsd/string.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/xalloc.h"
#include "dccd/console_viewer.h"
#include "dccd/terminal/pty_terminal.h"

struct console_pty {
	struct port_config config; /* only the name and the access are used */
	struct terminal *terminal;
	struct console_wire *console;

	/* These two are NULL while nobody has the PTY open. */
	struct console_viewer *viewer;
	struct event *readable;
};

static void on_room(void *arg)
{
	struct console_pty *pty = arg;

	if (pty->readable != NULL)
		loop_enable(pty->readable,
			    pty->console == NULL || !console_wire_busy(pty->console));
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	struct console_pty *pty = arg;

	if (pty->viewer != NULL)
		console_viewer_show(pty->viewer, text, len);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct console_pty *pty = arg;

	pty->terminal->ops->read(pty->terminal);
}

static bool begin_call(void *arg, struct terminal *terminal, int fd, bool settle)
{
	struct console_pty *pty = arg;

	pty->viewer = console_viewer_create(fd);
	pty->readable = loop_watch(fd, EV_READ, on_readable, pty);
	loop_enable(pty->readable, true);
	return true;
}

static void end_call(void *arg)
{
	struct console_pty *pty = arg;

	console_viewer_destroy(pty->viewer);
	pty->viewer = NULL;
	loop_free(&pty->readable);
}

static bool in_call(void *arg)
{
	return ((struct console_pty *)arg)->viewer != NULL;
}

static void on_keys(void *arg, const uint8_t *keys, size_t len)
{
	struct console_pty *pty = arg;

	if (pty->console == NULL || !console_wire_write(pty->console, keys, len))
		log_debug("console %s: keys are dropped, since the wire isn't free",
			  pty->config.name);
	on_room(pty);
}

static void ignore(void *arg)
{
}

struct console_pty *console_pty_create(const char *name, const struct access *access,
				       const char *pty_dir)
{
	/* A PTY has no modem lines, BREAK or errors to report. */
	static const struct terminal_user user = {
		.begin_call = begin_call,
		.end_call = end_call,
		.in_call = in_call,
		.keys = on_keys,
		.flushed = ignore,
		.check_size = ignore,
	};
	struct console_pty *pty = xcalloc(1, sizeof(*pty));

	strlcpy(pty->config.name, name, sizeof(pty->config.name));
	pty->config.access = *access;
	pty->terminal = pty_terminal_create(&pty->config, pty_dir, &user, pty);
	return pty;
}

void console_pty_destroy(struct console_pty *pty)
{
	if (pty == NULL)
		return;
	console_pty_join(pty, NULL);
	end_call(pty);
	pty->terminal->ops->destroy(pty->terminal);
	free(pty);
}

const char *console_pty_name(const struct console_pty *pty)
{
	return pty->config.name;
}

void console_pty_set_access(struct console_pty *pty, const struct access *access)
{
	const char *why;

	pty->config.access = *access;
	if ((why = pty->terminal->ops->configure(pty->terminal)) != NULL)
		log_warn("console %s: cannot set its owner and mode: %s", pty->config.name, why);
}

void console_pty_join(struct console_pty *pty, struct console_wire *console)
{
	static const struct console_wire_user user = {on_text, on_room};

	if (pty->console != NULL)
		console_wire_set_user(pty->console, NULL, NULL);
	pty->console = console;
	if (console != NULL)
		console_wire_set_user(console, &user, pty);
	on_room(pty);
}
