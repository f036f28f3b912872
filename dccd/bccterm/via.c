#include "dccd/bccterm/via.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <bsd/string.h>

#include "common/link/resume.h"
#include "common/link/wire.h"
#include "common/log.h"
#include "common/loop.h"
#include "common/words.h"
#include "common/xalloc.h"

#define BACKOFF_MIN (50 * MSEC) /* the pause before dialling again doubles from this */
#define BACKOFF_MAX (4 * SEC)
/* A connection that hangs mustn't outlast a change of network. */
#define REDIAL_TIMEOUT (20 * SEC)
#define EXIT_WAIT SEC      /* for the exit status of a command that has closed its output */
#define EXIT_NOT_FOUND 127 /* a shell's status for a command that doesn't exist */
#define LINE_SIZE 160

#define INSTALL_ADVICE                                                                            \
	"Install the chiod package there, or copy a static chiod into its PATH; docs/install.md " \
	"says how to build either"

enum state {
	PAUSED,
	AWAITING_OFFER,
	AWAITING_ANSWER,
	CONNECTED, /* the link has the socket */
	CLOSED,    /* the command has closed its output, and is expected to exit */
};

struct via {
	const struct options *options;
	struct link *link;
	const struct via_user *user;
	enum state state;
	struct event *timer, *child_signal;
	usec backoff;

	bool established;
	bool resumable; /* the far end has accepted `ticket` */
	struct resume_ticket ticket;
	struct resume_reader reader;

	pid_t group;    /* the command's process group, or 0 */
	pid_t previous; /* a command that was told to end, and hasn't yet; or 0 */
	bool exited, lent;
	int status;                    /* as from waitpid(), if `exited` */
	struct event *output, *errors; /* each owns its descriptor */
	/* The last line that the command wrote, other than to the link. */
	char line[LINE_SIZE];
	bool line_ended;
};

static void remember_text(struct via *v, char c)
{
	if (c == '\n' || c == '\r') {
		v->line_ended = true;
	} else if (c >= ' ' && c <= '~') {
		if (v->line_ended)
			v->line[0] = '\0';
		v->line_ended = false;
		strlcat(v->line, (char[]){c, '\0'}, sizeof(v->line));
	}
}

static void on_errors(evutil_socket_t fd, short what, void *arg)
{
	struct via *v = arg;
	char text[4096];
	ssize_t len = read(fd, text, sizeof(text) - 1);

	if (len == 0)
		loop_close(&v->errors);
	if (len <= 0)
		return;
	text[len] = '\0';
	if (!v->established || v->lent || v->options->verbose) {
		v->user->print(text);
		return;
	}
	for (ssize_t i = 0; i < len; i++)
		remember_text(v, text[i]);
}

static void end_loan(struct via *v)
{
	if (v->lent)
		v->user->lend_terminal(0);
	v->lent = false;
}

static void end_command(struct via *v)
{
	if (v->errors != NULL)
		on_errors(event_get_fd(v->errors), EV_READ, v);
	loop_close(&v->errors);
	loop_close(&v->output);
	end_loan(v);
	if (v->previous != 0)
		kill(-v->previous, SIGKILL);
	if (v->group != 0) {
		kill(-v->group, SIGTERM);
		kill(-v->group, SIGCONT);
	}
	v->previous = v->exited ? 0 : v->group;
	v->group = 0;
	v->state = PAUSED;
	loop_at(v->timer, NEVER);
}

/* Takes over `why`. */
static void fail(struct via *v, char *why)
{
	end_command(v);
	v->user->failed(why);
	free(why);
}

static char *explain_first_failure(const struct via *v)
{
	const struct options *o = v->options;
	const char *command = o->by_ssh ? "ssh" : "the --via command";
	const char *colon = v->line[0] != '\0' ? ": " : "";

	if (v->exited && WIFEXITED(v->status) && WEXITSTATUS(v->status) == EXIT_NOT_FOUND)
		return xasprintf("chiod was not found at %s. " INSTALL_ADVICE "%s", o->peer,
				 o->by_ssh ? ". If it is there, give its path with --chiod" : "");
	if (v->exited && WIFEXITED(v->status))
		return xasprintf("%s exited with status %d before chiod answered%s%s", command,
				 WEXITSTATUS(v->status), colon, v->line);
	return xasprintf("%s ended before chiod answered%s%s", command, colon, v->line);
}

static void redial(struct via *v, const char *cause)
{
	bool cancelled =
		v->lent && v->exited && WIFSIGNALED(v->status) && WTERMSIG(v->status) == SIGINT;

	if (!v->established || cancelled) {
		fail(v, cancelled ? xstrdup("interrupted") : explain_first_failure(v));
		return;
	}
	end_command(v);
	v->user->trouble(v->line[0] != '\0' ? v->line : cause);
	loop_at(v->timer, loop_now() + v->backoff);
	v->backoff = MIN(2 * v->backoff, BACKOFF_MAX);
}

static void on_wire_lost(void *arg, bool worked)
{
	struct via *v = arg;

	if (worked)
		v->backoff = BACKOFF_MIN;
	redial(v, "dialling again");
}

static void give_wire(struct via *v)
{
	int fd = event_get_fd(v->output);

	loop_free(&v->output);
	loop_at(v->timer, NEVER);
	end_loan(v);
	v->state = CONNECTED;
	v->line[0] = '\0';
	link_give(v->link, wire_create_socket(fd, v->options->peer), on_wire_lost, v);
}

static void greet(struct via *v, int fd)
{
	char *line = resume_format(&v->ticket, v->resumable);

	send(fd, line, strlen(line), MSG_NOSIGNAL);
	free(line);
	v->state = AWAITING_ANSWER;
}

static void on_refusal(struct via *v)
{
	char *reason = words_join(v->reader.line.words + 2);

	fail(v, xasprintf("chiod at %s cannot %s the session: %s", v->options->peer,
			  v->resumable ? "resume" : "start", reason));
	free(reason);
}

/* Frames that follow in the same read are dropped. The link calls again on a new wire anyway. */
static void take_byte(struct via *v, int fd, uint8_t c)
{
	enum resume_event event = resume_read(&v->reader, c);

	if (v->state == AWAITING_OFFER && event == RESUME_OFFER) {
		v->line[0] = '\0';
		greet(v, fd);
	} else if (v->state == AWAITING_OFFER && event == RESUME_FRAMES && !v->resumable) {
		give_wire(v);
	} else if (v->state == AWAITING_OFFER) {
		remember_text(v, (char)c);
	} else if (event == RESUME_OK) {
		v->resumable = true;
		give_wire(v);
	} else if (event == RESUME_REFUSED) {
		on_refusal(v);
	}
}

static void on_output(evutil_socket_t fd, short what, void *arg)
{
	struct via *v = arg;
	uint8_t buf[4096];
	ssize_t len = read(fd, buf, sizeof(buf));

	for (ssize_t i = 0; i < len && v->output != NULL; i++)
		take_byte(v, fd, buf[i]);
	if (len > 0 || (len < 0 && errno == EAGAIN))
		return;
	loop_close(&v->output);
	v->state = CLOSED;
	loop_at(v->timer, loop_now() + (v->exited ? 0 : EXIT_WAIT));
}

static void on_child_signal(evutil_socket_t number, short what, void *arg)
{
	struct via *v = arg;
	int status;
	pid_t pid;

	while ((pid = waitpid(-1, &status, WNOHANG | WUNTRACED)) > 0) {
		if (pid == v->previous && !WIFSTOPPED(status))
			v->previous = 0;
		if (pid != v->group)
			continue;
		if (!WIFSTOPPED(status)) {
			v->exited = true;
			v->status = status;
			if (v->state == CLOSED)
				loop_soon(v->timer);
		} else if (WSTOPSIG(status) != SIGSTOP && v->state != CONNECTED) {
			v->lent = true;
			loop_at(v->timer, NEVER);
			v->user->lend_terminal(pid);
		}
	}
}

/* Returns 0, or an errno value. */
static int spawn(struct via *v, int io, int errors)
{
	char **argv = v->options->dial;
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	sigset_t signals;
	int error;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, io, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, io, STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, errors, STDERR_FILENO);
	posix_spawnattr_init(&attributes);
	sigfillset(&signals);
	posix_spawnattr_setsigdefault(&attributes, &signals);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGDEF);
	error = posix_spawnp(&v->group, argv[0], &actions, &attributes, argv, environ);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);
	return error;
}

/* Makes a socket pair, and watches one end. Returns the other, or -1 with errno set. */
static int watch_pair(struct via *v, struct event **watch, event_callback_fn callback)
{
	int fds[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds) < 0)
		return -1;
	evutil_make_socket_nonblocking(fds[0]);
	*watch = loop_watch(fds[0], EV_READ, callback, v);
	loop_enable(*watch, true);
	return fds[1];
}

static void dial(struct via *v)
{
	int io = watch_pair(v, &v->output, on_output);
	int errors = watch_pair(v, &v->errors, on_errors);
	int error = io >= 0 && errors >= 0 ? spawn(v, io, errors) : errno;

	if (io >= 0)
		close(io);
	if (errors >= 0)
		close(errors);
	log_debug("running %s", v->options->dial[0]);
	v->state = AWAITING_OFFER;
	v->reader = (struct resume_reader){0};
	v->exited = false;
	v->line[0] = '\0';
	if (error != 0)
		v->group = 0;
	if (error != 0 && !v->established)
		fail(v, xasprintf("cannot run %s: %s", v->options->dial[0], strerror(error)));
	else if (error != 0)
		redial(v, strerror(error));
	else if (v->established)
		loop_at(v->timer, loop_now() + REDIAL_TIMEOUT);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct via *v = arg;

	if (v->state == PAUSED)
		dial(v);
	else
		redial(v, v->state == CLOSED ? "dialling again" : "dialling has timed out");
}

void via_established(struct via *v)
{
	v->established = true;
}

struct via *via_create(const struct options *options, struct link *link,
		       const struct via_user *user)
{
	struct via *v = xmalloc(sizeof(*v));

	*v = (struct via){
		.options = options,
		.link = link,
		.user = user,
		.timer = loop_timer(on_timer, v),
		.child_signal = loop_watch(SIGCHLD, EV_SIGNAL, on_child_signal, v),
		.backoff = BACKOFF_MIN,
		.ticket = {.keep = options->keep, .baud = options->link.baud},
	};
	resume_draw(&v->ticket);
	loop_enable(v->child_signal, true);
	loop_soon(v->timer);
	return v;
}

void via_destroy(struct via *v)
{
	end_command(v);
	loop_free(&v->timer);
	loop_free(&v->child_signal);
	free(v);
}
