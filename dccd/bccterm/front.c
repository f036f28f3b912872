#include "dccd/bccterm/front.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/stream/packet.h"
#include "common/tty/rawmode.h"
#include "common/words.h"
#include "common/xalloc.h"
#include "dccd/bccterm/escape.h"
#include "dccd/bccterm/relay.h"
#include "dccd/bccterm/screen.h"

/* Output that the front has read is beyond the reach of Ctrl-C, so a terminal's is kept short. */
#define TERMINAL_READ_MAX 8192
#define NO_STATUS (-1)

enum {
	INPUT,
	OUTPUT,
	ERRORS,
	RELAYS,
};

struct front {
	struct hub_sockets hub;
	int signals; /* a signalfd for SIGWINCH and SIGCONT */
	struct relay relays[RELAYS];
	bool closed[RELAYS]; /* the relay is done, and its end has been passed on */
	struct escape escape;

	bool started;    /* the hub takes input */
	bool on_port;    /* the far end is a PTY, which has no end of input */
	bool shell;      /* no command was given */
	bool plain;      /* the far end is the device's console, and not a program */
	bool raw;        /* keys come from a terminal */
	bool lent;       /* the terminal belongs to ssh for now */
	bool leaving;    /* the hub has been told to hang up, and output is no longer wanted */
	bool hub_closed; /* the control socket */
	int status;
	char *failure; /* the first cause of failure, which is printed at the end */
};

static void tell_hub(const struct front *f, const char *verb)
{
	packet_send(f->hub.control, (const char *[]){verb, NULL}, NULL);
}

static void send_size(const struct front *f)
{
	struct winsize size = screen_size();
	char rows[8], columns[8];

	snprintf(rows, sizeof(rows), "%u", size.ws_row);
	snprintf(columns, sizeof(columns), "%u", size.ws_col);
	packet_send(f->hub.control, (const char *[]){"size", rows, columns, NULL}, NULL);
}

/* Takes over `why`. */
static void set_failure(struct front *f, char *why)
{
	if (f->failure == NULL)
		f->failure = why;
	else
		free(why);
}

static void hang_up(struct front *f, char *why)
{
	set_failure(f, why);
	f->leaving = true;
	shutdown(f->hub.control, SHUT_WR);
	screen_release();
}

/* Quitting is the only way to leave a plain terminal, so there it is no failure. */
static void quit(struct front *f)
{
	if (f->plain && f->shell)
		f->status = EXIT_SUCCESS;
	hang_up(f, f->plain && f->shell ? NULL : xstrdup("hung up"));
}

static void show_help(const struct front *f)
{
	char *help = escape_help(&f->escape);

	screen_print(help);
	free(help);
}

static void write_relay(struct front *f, int which)
{
	const uint8_t *written;
	size_t len;

	if (which == OUTPUT)
		screen_before_output();
	len = relay_write(&f->relays[which], &written);
	if (which == OUTPUT)
		screen_after_output(written, len);
}

static void run_escape(struct front *f, enum escape_command command)
{
	if (command != ESCAPE_NONE)
		write_relay(f, INPUT);
	switch (command) {
	case ESCAPE_NONE:
		break;
	case ESCAPE_HELP:
		show_help(f);
		break;
	case ESCAPE_STATUS:
		tell_hub(f, "status");
		break;
	case ESCAPE_BREAK:
		tell_hub(f, "break");
		break;
	case ESCAPE_STOP_HOST:
		tell_hub(f, "stop");
		break;
	case ESCAPE_SUSPEND:
		kill(0, SIGTSTP);
		break;
	case ESCAPE_QUIT:
		quit(f);
		break;
	}
}

static void read_relay(struct front *f, int which)
{
	static uint8_t buf[RELAY_READ_MAX];
	struct relay *relay = &f->relays[which];
	size_t len = relay_read(relay, buf);

	if (which != INPUT || !f->raw) {
		buffer_add(&relay->pending, buf, len);
		return;
	}
	for (size_t i = 0; i < len && !f->leaving; i++)
		run_escape(f, escape_key(&f->escape, buf[i], &relay->pending));
}

/* Closes standard input or output, so that the program at its other end finds out. */
static void close_standard(int fd)
{
	int null = open("/dev/null", O_RDWR | O_CLOEXEC);

	dup2(null, fd);
	close(null);
}

static void end_input(struct front *f)
{
	const struct relay *r = &f->relays[INPUT];

	if (r->read_ended && f->raw)
		hang_up(f, xstrdup("the terminal has gone"));
	else if (r->error != 0 && !r->write_failed)
		hang_up(f, xasprintf("cannot read standard input: %s", strerror(r->error)));
	else if (!f->on_port)
		shutdown(f->hub.io, SHUT_WR);
	if (!f->raw && !f->on_port)
		close_standard(STDIN_FILENO);
}

/* When a reader goes away, the far command gets SIGPIPE, as it would in a local pipeline. */
static void end_output(struct front *f, int which)
{
	struct relay *r = &f->relays[which];

	if (r->write_failed && (r->error != EPIPE || f->on_port))
		hang_up(f, xasprintf("cannot write the output: %s", strerror(r->error)));
	shutdown(r->from, SHUT_RD);
	if (which == OUTPUT && !f->on_port) {
		relay_finish(r);
		close_standard(STDOUT_FILENO);
	}
}

static void serve_relay(struct front *f, int which, const struct pollfd fds[2])
{
	struct relay *relay = &f->relays[which];

	if (fds[0].revents != 0)
		read_relay(f, which);
	/* A descriptor that can't block is tried at once, which saves a turn of the loop. */
	if (relay->pending.len > 0 &&
	    (fds[1].revents != 0 || (fds[0].revents != 0 && relay->write_max == SIZE_MAX)))
		write_relay(f, which);
	if (f->closed[which] || !relay_done(relay))
		return;
	f->closed[which] = true;
	if (which == INPUT)
		end_input(f);
	else
		end_output(f, which);
}

static void on_start(struct front *f, const char *text)
{
	f->started = true;
	f->plain = strcmp(text, "console") == 0;
	f->on_port = f->plain || strcmp(text, "terminal") == 0;
	if (f->raw && f->plain)
		screen_forget_program();
	if (f->raw || !f->on_port)
		return;
	f->relays[OUTPUT].read_max = TERMINAL_READ_MAX;
	f->raw = screen_take(f->relays[OUTPUT].to);
}

static void on_say(struct front *f, const char *text)
{
	screen_say(text);
}

static void on_print(struct front *f, const char *text)
{
	screen_print(text);
}

static void on_quiet(struct front *f, const char *text)
{
	char key[ESCAPE_NAME_SIZE], *notice;

	if (text[0] == '\0' || !f->raw || f->escape.key < 0) {
		screen_set_notice(text);
		return;
	}
	escape_name(&f->escape, key);
	notice = xasprintf("[%s . quits] %s", key, text);
	screen_set_notice(notice);
	free(notice);
}

static void on_lend(struct front *f, const char *text)
{
	unsigned group;

	f->lent = word_number(text, 1, INT_MAX, &group);
	if (f->lent)
		screen_lend((pid_t)group);
	else
		screen_reclaim();
}

static void on_exited(struct front *f, const char *text)
{
	unsigned status;

	if (word_number(text, 0, UCHAR_MAX, &status))
		f->status = (int)status;
}

static void on_fail(struct front *f, const char *text)
{
	set_failure(f, xstrdup(text));
}

static void serve_control(struct front *f)
{
	static const struct {
		const char *verb;
		void (*run)(struct front *f, const char *text);
	} verbs[] = {
		{"start", on_start}, {"say", on_say},     {"print", on_print}, {"quiet", on_quiet},
		{"lend", on_lend},   {"exit", on_exited}, {"fail", on_fail},
	};
	char **words = packet_receive(f->hub.control, NULL);

	if (words == NULL) {
		f->hub_closed = true;
		on_lend(f, "0");
		return;
	}
	for (size_t i = 0; i < NELEM(verbs) && words[1] != NULL && !f->leaving; i++)
		if (strcmp(words[0], verbs[i].verb) == 0)
			verbs[i].run(f, words[1]);
	free(words);
}

/* The size may have changed unnoticed while bccterm was stopped. */
static void serve_signals(const struct front *f)
{
	struct signalfd_siginfo info;

	if (read(f->signals, &info, sizeof(info)) != sizeof(info))
		return;
	if (info.ssi_signo == SIGCONT)
		rawmode_refresh();
	send_size(f);
}

static int watch_signals(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGWINCH);
	sigaddset(&set, SIGCONT);
	sigprocmask(SIG_BLOCK, &set, NULL);
	return signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

static bool output_over(const struct front *f)
{
	return f->leaving || !f->started || (f->closed[OUTPUT] && f->closed[ERRORS]);
}

static void turn(struct front *f)
{
	struct pollfd fds[2 * RELAYS + 2], *control = fds + NELEM(fds) - 2, *signals = control + 1;
	bool relaying = !output_over(f) && !f->lent;

	for (size_t i = 0; i < RELAYS; i++) {
		relay_poll(&f->relays[i], fds + 2 * i);
		if (!relaying)
			fds[2 * i].fd = fds[2 * i + 1].fd = -1;
	}
	*control = (struct pollfd){.fd = f->hub_closed ? -1 : f->hub.control, .events = POLLIN};
	*signals = (struct pollfd){.fd = f->signals, .events = POLLIN};
	if (poll(fds, NELEM(fds), -1) <= 0)
		return;
	if (signals->revents != 0)
		serve_signals(f);
	for (size_t i = 0; i < RELAYS && relaying && !f->leaving; i++)
		serve_relay(f, (int)i, fds + 2 * i);
	if (control->revents != 0)
		serve_control(f);
	/* Forwarded connections may keep bccterm running after its command. Ctrl-C then ends it. */
	if (f->started && output_over(f))
		screen_release();
}

int front_run(const struct options *options, const struct hub_sockets *hub)
{
	struct front f = {
		.hub = *hub,
		.signals = watch_signals(),
		.escape.key = options->escape,
		.shell = options->command.len == 0,
		.status = NO_STATUS,
	};

	relay_init(&f.relays[INPUT], STDIN_FILENO, hub->io, RELAY_READ_MAX);
	relay_init(&f.relays[OUTPUT], hub->io, STDOUT_FILENO, RELAY_READ_MAX);
	relay_init(&f.relays[ERRORS], hub->errors, STDERR_FILENO, RELAY_READ_MAX);
	send_size(&f);
	while (!f.hub_closed || !output_over(&f))
		turn(&f);
	screen_release();

	if (f.status == NO_STATUS)
		set_failure(&f, xstrdup("the process that runs the link has died"));
	if (f.failure != NULL) {
		screen_say(f.failure);
		f.status = EXIT_OWN_FAILURE;
	}
	free(f.failure);
	for (int i = 0; i < RELAYS; i++)
		relay_finish(&f.relays[i]);
	return f.status;
}
