#include "chiod/pty/command.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/param.h>
#include <unistd.h>

#include "chiod/pty/child.h"
#include "chiod/pty/pty_program.h"
#include "common/log.h"
#include "common/xalloc.h"

#define RETRY_TIME SEC           /* the least time between two starts in one call */
#define START_COST (200 * MSEC)  /* a line may start five commands a second, */
#define START_BURST 25           /* and this many in a row before that applies */
#define BACKLOG_MAX (256u << 10) /* no command starts while this much output is waiting */

struct command {
	struct pty_program base;
	struct child *child;
	struct event *timer;
	usec not_before;
	usec debt; /* for the rate limit: each start moves this time on by START_COST */
};

static void stop(struct command *c, bool gently)
{
	if (c->child != NULL)
		child_abandon(c->child);
	c->child = NULL;
	pty_program_close(&c->base, gently);
}

static void on_exited(void *arg, int status)
{
	struct command *c = arg;

	log_debug("line %s: its command has exited", c->base.line->name);
	c->child = NULL;
	pty_program_drain(&c->base);
	stop(c, false);
	line_command_exited(c->base.line, status);
}

static bool spawn(struct command *c)
{
	const struct line *line = c->base.line;
	struct child_request request = {
		.config = line->config,
		.line = line->name,
		.requested = line->request.command != NULL,
		.term = line_term(line),
		.exited = on_exited,
		.arg = c,
	};
	int slave, error;

	if (!pty_program_open(&c->base) || (slave = ptypair_open_slave(c->base.pty)) < 0)
		return false;
	for (int fd = 0; fd < CHILD_FDS; fd++)
		request.fds[fd] = slave;
	c->child = child_start(&request);
	error = errno;
	close(slave);
	errno = error;
	return c->child != NULL;
}

static void start(struct command *c)
{
	static const char notice[] =
		"chiod: cannot start a program now; press a key to try again\r\n";
	struct line *line = c->base.line;
	usec now = loop_now(), when = MAX(c->not_before, c->debt - START_BURST * START_COST);

	if (line->request.exited)
		return;
	if (queue_weight(&line->output) > BACKLOG_MAX)
		when = now + RETRY_TIME;
	loop_at(c->timer, when > now ? when : NEVER);
	if (when > now)
		return;
	c->not_before = now + RETRY_TIME;
	c->debt = MAX(c->debt, now) + START_COST;
	if (spawn(c)) {
		pty_program_attach(&c->base);
		return;
	}
	log_warn("line %s: cannot start its command: %s", line->name, pty_strerror(errno));
	line_write(line, (const uint8_t *)notice, sizeof(notice) - 1);
	stop(c, false);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	start(arg);
}

static void command_attach(struct program *p)
{
	struct command *c = (struct command *)p;

	pty_program_offer(&c->base);
	start(c);
}

static void command_hang_up(struct program *p)
{
	struct command *c = (struct command *)p;

	if (c->base.pty == NULL && c->base.input.len > 0)
		log_warn("line %s: a call ended before its command could start; %zu bytes are lost",
			 c->base.line->name, c->base.input.len);
	loop_at(c->timer, NEVER);
	c->not_before = 0;
	stop(c, true);
}

static void command_keys(struct program *p, const uint8_t *keys, size_t len)
{
	struct command *c = (struct command *)p;

	if (c->base.pty == NULL && pty_program_overtaken(&c->base, keys, len) < len)
		start(c);
	pty_program_keys(p, keys, len);
}

static struct program_state command_state(const struct program *p)
{
	const struct command *c = (const struct command *)p;

	return (struct program_state){
		.owner = "command",
		.pid = c->child != NULL ? child_pid(c->child) : 0,
		.predicted = pty_report_predicted(&c->base.echo.report),
		.input = c->base.input.len,
		.interactive = true,
	};
}

/* A changed command takes effect at the next start. */
static bool command_reconfigure(struct program *p)
{
	struct command *c = (struct command *)p;

	if (c->base.pty != NULL)
		pty_program_reconfigure(&c->base);
	return true;
}

static void command_destroy(struct program *p)
{
	struct command *c = (struct command *)p;

	stop(c, false);
	loop_free(&c->timer);
	free(c);
}

struct program *command_create(struct line *line)
{
	static const struct program_ops ops = {
		.destroy = command_destroy,
		.reconfigure = command_reconfigure,
		.state = command_state,
		.connected = pty_program_connected,
		.attach = command_attach,
		.hang_up = command_hang_up,
		.keys = command_keys,
		.mark = pty_program_mark,
		.signal = pty_program_signal,
		.progress = pty_program_progress,
	};
	struct command *c = xcalloc(1, sizeof(*c));

	pty_program_init(&c->base, &ops, line);
	c->timer = loop_timer(on_timer, c);
	return &c->base.base;
}
