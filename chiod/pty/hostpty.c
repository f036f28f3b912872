#include "chiod/pty/hostpty.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "chiod/line/registry.h"
#include "chiod/pty/pty_port.h"
#include "chiod/pty/symlink_list.h"
#include "common/log.h"
#include "common/rundir.h"
#include "common/tty/opens.h"
#include "common/xalloc.h"

#define RETRY_TIME SEC /* the wait after a failure to make the PTY or its symlink */

struct hostpty {
	struct pty_program base;
	char *link;
	struct opens *opens;
	struct pty_port *port; /* NULL while there is no PTY */
	struct event *timer;
	int error; /* the errno that was last logged, so that retries don't repeat it */
};

static void withdraw(struct hostpty *h, bool gently)
{
	opens_destroy(h->opens);
	h->opens = NULL;
	pty_port_destroy(h->port);
	h->port = NULL;
	pty_program_close(&h->base, gently);
}

/* Returns whether nothing has the PTY open. It tells the line if another process now has. */
static bool all_closed(const struct hostpty *h)
{
	struct opens_changes changes = opens_take_changes(h->opens);

	if (changes.reopened)
		line_set_console_client(h->base.line, false);
	return changes.empty;
}

/*
 * Returns whether nothing has the PTY open, and tells `port`. It also clears a leftover
 * TIOCEXCL.
 */
static bool check_unused(struct hostpty *h)
{
	bool empty = all_closed(h);

	if (empty)
		ptypair_unlock(h->base.pty);
	pty_port_set_closed(h->port, empty && !ptypair_has_session(h->base.pty));
	return h->base.pty->closed;
}

static void on_opens(void *arg)
{
	struct hostpty *h = arg;

	if (check_unused(h) && h->base.line->channel == NULL)
		registry_sweep();
}

static bool place_symlink(const struct hostpty *h)
{
	if (rundir_prepare(h->link) < 0 || rundir_symlink(h->base.pty->path, h->link) < 0)
		return false;
	symlink_list_add(h->link);
	return true;
}

static bool make_link(struct hostpty *h)
{
	const char *path;

	if (!pty_program_open(&h->base))
		return false;
	path = h->base.pty->path;
	pty_make_raw(h->base.pty->master);
	h->port = pty_port_create(&h->base);
	h->opens = opens_create(path, on_opens, h);
	return h->opens != NULL && access_apply(path, &h->base.line->config->pty_access) == 0 &&
	       place_symlink(h);
}

static void publish(struct hostpty *h)
{
	int error = make_link(h) ? 0 : errno;

	if (error != 0 && error != h->error)
		log_warn("line %s: cannot make %s, and will keep trying: %s", h->base.line->name,
			 h->link, pty_strerror(error));
	h->error = error;
	if (error == 0) {
		pty_program_attach(&h->base);
		pty_port_update(h->port);
		return;
	}
	withdraw(h, false);
	loop_at(h->timer, loop_now() + RETRY_TIME);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	publish(arg);
}

static bool has_link(const struct hostpty *h)
{
	return h->base.pty != NULL && rundir_points_to(h->base.pty->path, h->link);
}

/* Unread input from earlier calls is kept only for a program that already has the PTY open. */
static void hostpty_attach(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.pty != NULL) {
		if (check_unused(h))
			pty_program_flush_input(&h->base);
		pty_program_attach(&h->base);
		pty_port_update(h->port);
	}
	pty_program_offer(&h->base);
}

static void hostpty_port_changed(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.pty == NULL)
		return;
	check_unused(h);
	pty_port_update(h->port);
}

/*
 * A login must not outlive its call, so a PTY that is some session's terminal is
 * hung up and replaced. A program that only has it open keeps it.
 */
static void hostpty_hang_up(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.pty == NULL) {
		withdraw(h, false);
	} else if (ptypair_has_session(h->base.pty)) {
		bool linked = has_link(h);

		withdraw(h, true);
		publish(h);
		if (linked && h->base.pty == NULL)
			unlink(h->link);
	} else {
		pty_program_detach(&h->base);
		pty_program_offer(&h->base);
	}
}

static void hostpty_keys(struct program *p, const uint8_t *keys, size_t len)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.pty != NULL && check_unused(h) && h->base.input.len >= PTY_INPUT_MAX / 2 &&
	    line_may_drop_input(h->base.line))
		pty_program_flush_input(&h->base);
	pty_program_keys(p, keys, len);
}

static void hostpty_mark(struct program *p, enum control code)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.pty != NULL)
		check_unused(h);
	pty_program_mark(p, code);
}

static struct program_state hostpty_state(const struct program *p)
{
	const struct hostpty *h = (const struct hostpty *)p;
	const struct ptypair *pty = h->base.pty;
	bool in_use = pty != NULL && (!all_closed(h) || ptypair_has_session(pty));
	bool passthrough = pty != NULL && h->base.line->port.device && h->base.ldisc == NULL &&
			   !(pty->modes.c_lflag & ICANON) && !ptypair_has_session(pty);

	return (struct program_state){
		.owner = "pty",
		.predicted = pty_report_predicted(&h->base.echo.report),
		.input = h->base.input.len,
		/* A line that only matches a glob may never have a port again. */
		.keeps_line =
			in_use || strcmp(h->base.line->config->match, h->base.line->name) == 0,
		.unattended = pty != NULL && h->base.ldisc == NULL && !in_use,
		.passthrough = passthrough,
		.interactive = !passthrough,
	};
}

static char *link_path(const struct line *line)
{
	return line->config->pty != NULL ? path_pattern_expand(line->config->pty, line->name)
					 : NULL;
}

static bool hostpty_reconfigure(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;
	struct line *line = h->base.line;
	char *link = link_path(line);
	bool same = link != NULL && strcmp(link, h->link) == 0;

	free(link);
	if (!same || h->base.pty == NULL)
		return same;
	if ((h->base.ldisc != NULL) == options_raw(line_options(line)))
		return false;
	pty_program_reconfigure(&h->base);
	pty_port_reconfigure(h->port);
	if (!has_link(h) && !place_symlink(h))
		log_errno("line %s: cannot make %s again", line->name, h->link);
	/* A login has set the PTY's owner and mode for its user, so those are left alone. */
	if (!ptypair_has_session(h->base.pty) &&
	    access_apply(h->base.pty->path, &line->config->pty_access) < 0 && errno != EPERM)
		log_errno("line %s: cannot set the owner, group and mode of %s", line->name,
			  h->link);
	return true;
}

static void hostpty_destroy(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	/* A reload may already have given the path to another line. */
	if (has_link(h))
		unlink(h->link);
	withdraw(h, false);
	loop_free(&h->timer);
	free(h->link);
	free(h);
}

struct program *hostpty_create(struct line *line)
{
	static const struct program_ops ops = {
		.destroy = hostpty_destroy,
		.reconfigure = hostpty_reconfigure,
		.state = hostpty_state,
		.connected = pty_program_connected,
		.attach = hostpty_attach,
		.hang_up = hostpty_hang_up,
		.port_changed = hostpty_port_changed,
		.keys = hostpty_keys,
		.mark = hostpty_mark,
		.signal = pty_program_signal,
		.progress = pty_program_progress,
	};
	struct hostpty *h = xcalloc(1, sizeof(*h));

	pty_program_init(&h->base, &ops, line);
	h->timer = loop_timer(on_timer, h);
	h->link = link_path(line);
	publish(h);
	return &h->base.base;
}
