#include "chiod/pty/hostpty.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "chiod/pty/ptyline.h"
#include "common/log.h"
#include "common/rundir.h"
#include "common/tty/opens.h"
#include "common/xalloc.h"

#define RETRY_TIME SEC /* after a failure to make the PTY or its symlink */

struct hostpty {
	struct ptyline base;
	char *link;
	struct opens *opens;
	struct event *timer;
	int error; /* as last logged */
};

static const struct ptypair *pty_of(const struct hostpty *h)
{
	return relay_pty(h->base.relay);
}

static void withdraw(struct hostpty *h, bool gently)
{
	opens_destroy(h->opens);
	h->opens = NULL;
	ptyline_close(&h->base, gently);
}

/* Returns whether nothing has the PTY open. */
static bool review_opens(struct hostpty *h)
{
	bool empty = opens_news(h->opens).empty;

	if (empty)
		ptypair_unlock(pty_of(h));
	return empty && !ptypair_has_session(pty_of(h));
}

static void on_opens(void *arg)
{
	review_opens(arg);
}

static bool make_link(struct hostpty *h)
{
	const char *path;

	if (!ptyline_open(&h->base))
		return false;
	path = pty_of(h)->path;
	pty_make_raw(pty_of(h)->master);
	h->opens = opens_create(path, on_opens, h);
	return h->opens != NULL && access_apply(path, &h->base.line->config->pty_access) == 0 &&
	       rundir_prepare(h->link) == 0 && rundir_symlink(path, h->link) == 0;
}

static void publish(struct hostpty *h)
{
	int error = make_link(h) ? 0 : errno;

	if (error != 0 && error != h->error)
		log_warn("line %s: cannot make %s, and will keep trying: %s", h->base.line->name,
			 h->link, pty_strerror(error));
	h->error = error;
	if (error == 0) {
		relay_attach(h->base.relay);
		return;
	}
	withdraw(h, false);
	loop_at(h->timer, loop_now() + RETRY_TIME);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	publish(arg);
}

/* A program that was there for the last call gets all of it. One that comes later must not. */
static void hostpty_attach(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.relay != NULL) {
		if (review_opens(h))
			relay_flush_input(h->base.relay);
		relay_attach(h->base.relay);
	}
	ptyline_offer(&h->base);
}

/*
 * A login must not outlive its call, so a PTY that is some session's terminal is
 * hung up and replaced. A program that only has it open keeps it.
 */
static void hostpty_hang_up(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.relay == NULL) {
		withdraw(h, false);
	} else if (ptypair_has_session(pty_of(h))) {
		withdraw(h, true);
		publish(h);
		if (h->base.relay == NULL)
			unlink(h->link);
	} else {
		relay_detach(h->base.relay);
		ptyline_offer(&h->base);
	}
}

static void hostpty_keys(struct program *p, const uint8_t *keys, size_t len)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.relay != NULL && h->base.input.len >= RELAY_INPUT_MAX / 2 &&
	    line_may_drop_input(h->base.line) && review_opens(h))
		relay_flush_input(h->base.relay);
	ptyline_keys(p, keys, len);
}

static struct program_state hostpty_state(const struct program *p)
{
	const struct hostpty *h = (const struct hostpty *)p;
	const struct relay *relay = h->base.relay;
	bool passthrough = relay != NULL && h->base.line->port.device &&
			   !relay_disciplined(relay) && !(pty_of(h)->modes.c_lflag & ICANON) &&
			   !ptypair_has_session(pty_of(h));

	return (struct program_state){
		.owner = "pty",
		.input = h->base.input.len,
		.keeps_line = true, /* somebody may have the PTY open */
		.passthrough = passthrough,
		.interactive = !passthrough,
	};
}

static char *link_path(const struct line *line)
{
	return line->config->pty != NULL ? chiod_config_path(line->config->pty, line->name) : NULL;
}

static bool hostpty_reconfigure(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;
	struct line *line = h->base.line;
	char *link = link_path(line);
	bool same = link != NULL && strcmp(link, h->link) == 0;

	free(link);
	if (!same || h->base.relay == NULL)
		return same;
	if (relay_disciplined(h->base.relay) == options_raw(line_options(line)))
		return false;
	relay_reconfigure(h->base.relay);
	/* A login has made the PTY its user's. */
	if (!ptypair_has_session(pty_of(h)) &&
	    access_apply(pty_of(h)->path, &line->config->pty_access) < 0 && errno != EPERM)
		log_errno("line %s: cannot set the owner, group and mode of %s", line->name,
			  h->link);
	return true;
}

static void hostpty_destroy(struct program *p)
{
	struct hostpty *h = (struct hostpty *)p;

	if (h->base.relay != NULL)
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
		.connected = ptyline_connected,
		.attach = hostpty_attach,
		.hang_up = hostpty_hang_up,
		.keys = hostpty_keys,
		.mark = ptyline_mark,
		.signal = ptyline_signal,
		.progress = ptyline_progress,
	};
	struct hostpty *h = xcalloc(1, sizeof(*h));

	h->base = (struct ptyline){.base.ops = &ops, .line = line};
	h->timer = loop_timer(on_timer, h);
	h->link = link_path(line);
	publish(h);
	return &h->base.base;
}
