#include "dccd/bccterm/screen.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/log.h"
#include "common/tty/rawmode.h"
#include "common/xalloc.h"
#include "dccd/bccterm/tracker.h"

#define WRITE_WAIT_MS 1000 /* a terminal that takes nothing mustn't stop bccterm from exiting */
#define MESSAGE_MAX 1024
#define DEFAULT_SIZE ((struct winsize){.ws_row = 24, .ws_col = 80})

static struct {
	bool taken;
	int output;   /* where control sequences go, or -1 if they mean nothing there */
	bool at_left; /* the last thing shown ended a line */
	struct winsize size;
	struct tracker tracker;
	char *notice; /* NULL for none */

	int lent_tty; /* open while the terminal is lent, and otherwise -1 */
	struct termios lent_modes;
} screen = {.output = -1, .at_left = true, .lent_tty = -1};

static void write_text(int fd, const char *text)
{
	size_t len = strlen(text);

	while (fd >= 0 && len > 0) {
		ssize_t written = write(fd, text, len);

		if (written > 0) {
			text += written;
			len -= written;
		} else if (errno != EAGAIN || poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1,
						   WRITE_WAIT_MS) != 1) {
			return;
		}
	}
}

static void hide_notice(void)
{
	char text[TRACKER_TEXT_SIZE];

	tracker_hide_notice(&screen.tracker, text);
	write_text(screen.output, text);
}

static bool is_raw(void)
{
	return screen.taken && screen.lent_tty < 0;
}

static void show_notice(void)
{
	char text[TRACKER_TEXT_SIZE];

	if (screen.notice == NULL || !is_raw())
		return;
	tracker_show_notice(&screen.tracker, screen.notice, screen.size.ws_col, text);
	write_text(screen.output, text);
}

static void on_modes(bool entering)
{
	char text[TRACKER_TEXT_SIZE];

	hide_notice();
	(entering ? tracker_return : tracker_leave)(&screen.tracker, text);
	write_text(screen.output, text);
}

bool screen_take(int output)
{
	const char *term = getenv("TERM");

	if (isatty(output) && (term == NULL || strcmp(term, "dumb") != 0))
		screen.output = output;
	screen.taken = rawmode_enter(cfmakeraw, on_modes);
	return screen.taken;
}

void screen_release(void)
{
	screen_reclaim();
	rawmode_leave();
	screen.taken = false;
	screen.output = -1;
	free(screen.notice);
	screen.notice = NULL;
}

void screen_forget_program(void)
{
	screen_set_notice("");
	on_modes(false);
	screen.tracker = (struct tracker){0};
}

struct winsize screen_size(void)
{
	struct winsize size = {0};

	if (ioctl(STDIN_FILENO, TIOCGWINSZ, &size) < 0)
		ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	screen.size = size.ws_row > 0 && size.ws_col > 0 ? size : DEFAULT_SIZE;
	show_notice();
	return size;
}

void screen_before_output(void)
{
	hide_notice();
}

void screen_after_output(const uint8_t *written, size_t len)
{
	if (!screen.taken)
		return;
	if (len > 0)
		screen.at_left = written[len - 1] == '\n';
	if (screen.output >= 0)
		tracker_follow(&screen.tracker, written, len, screen.size.ws_row);
	show_notice();
}

void screen_print(const char *text)
{
	bool raw = is_raw() && isatty(STDERR_FILENO);
	char *copy = xstrdup(text), *rest = copy;

	hide_notice();
	if (!screen.at_left && isatty(STDERR_FILENO))
		write_text(STDERR_FILENO, "\r\n");
	screen.at_left = true;
	while (raw && strchr(rest, '\n') != NULL) {
		write_text(STDERR_FILENO, strsep(&rest, "\n"));
		write_text(STDERR_FILENO, "\r\n");
	}
	write_text(STDERR_FILENO, rest);
	show_notice();
	free(copy);
}

static char *format_message(const char *message, const char *end)
{
	char text[MESSAGE_MAX], safe[4 * MESSAGE_MAX];

	snprintf(text, sizeof(text), "%s", message);
	log_escape(safe, text);
	return xasprintf("bccterm: %s%s", safe, end);
}

void screen_say(const char *message)
{
	char *line = format_message(message, "\n");

	screen_print(line);
	free(line);
}

/* Where a notice can't be removed again, only the start and end of an outage are printed. */
void screen_set_notice(const char *notice)
{
	bool had = screen.notice != NULL, has = notice[0] != '\0';

	hide_notice();
	free(screen.notice);
	screen.notice = has ? format_message(notice, "") : NULL;
	if (screen.output < 0 && had != has)
		screen_say(has ? notice : "the link is back");
	show_notice();
}

void screen_lend(pid_t group)
{
	if (screen.lent_tty < 0) {
		rawmode_leave();
		screen.lent_tty = open("/dev/tty", O_RDWR | O_CLOEXEC);
		screen_print("");
		/* In the background, this stops bccterm until the user brings it forward. */
		tcsetpgrp(screen.lent_tty, getpgrp());
		tcgetattr(screen.lent_tty, &screen.lent_modes);
		tcsetpgrp(screen.lent_tty, group);
	}
	kill(-group, SIGCONT);
}

void screen_reclaim(void)
{
	sigset_t stop, old;

	if (screen.lent_tty < 0)
		return;
	sigemptyset(&stop);
	sigaddset(&stop, SIGTTOU);
	sigprocmask(SIG_BLOCK, &stop, &old);
	tcsetpgrp(screen.lent_tty, getpgrp());
	sigprocmask(SIG_SETMASK, &old, NULL);
	/* The borrower may have been killed with echo turned off. */
	tcsetattr(screen.lent_tty, TCSANOW, &screen.lent_modes);
	close(screen.lent_tty);
	screen.lent_tty = -1;
	if (screen.taken)
		rawmode_enter(cfmakeraw, on_modes);
}
