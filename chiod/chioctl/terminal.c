#include "chiod/chioctl/terminal.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "common/xalloc.h"

#define SCREEN_ENTER "\033[?1049h\033[?25l"
#define SCREEN_LEAVE "\033[?25h\033[?1049l"

/*
 * These signals need no handler. They don't end the process, and they stop it only when it is in
 * the background.
 */
static const int uncaught[] = {SIGCHLD, SIGCONT, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};

static struct termios before, during;
static volatile sig_atomic_t taken, full_screen;

static bool terminal_apply(const struct termios *settings, const char *sequence)
{
	if (full_screen && write(STDOUT_FILENO, sequence, strlen(sequence)) < 0)
		full_screen = false;
	return tcsetattr(STDIN_FILENO, TCSANOW, settings) == 0;
}

void terminal_restore(void)
{
	if (taken)
		terminal_apply(&before, SCREEN_LEAVE);
	taken = false;
}

static void terminal_catch(int signo);

static void terminal_signalled(int signo)
{
	int saved = errno;

	if (taken)
		terminal_apply(&before, SCREEN_LEAVE);
	raise(signo);
	/* raise() returns only if the signal stopped the process and it has been continued. */
	terminal_catch(signo);
	if (taken)
		terminal_apply(&during, SCREEN_ENTER);
	errno = saved;
}

static void terminal_catch(int signo)
{
	struct sigaction action = {
		.sa_handler = terminal_signalled,
		.sa_flags = SA_RESETHAND | SA_NODEFER | SA_RESTART,
	};
	struct sigaction old;

	for (size_t i = 0; i < NELEM(uncaught); i++)
		if (signo == uncaught[i])
			return;
	if (sigaction(signo, NULL, &old) == 0 && old.sa_handler == SIG_DFL)
		sigaction(signo, &action, NULL);
}

bool terminal_take(enum terminal_mode mode)
{
	if (tcgetattr(STDIN_FILENO, &before) < 0)
		return false;
	during = before;
	if (mode == TERMINAL_RAW)
		cfmakeraw(&during);
	during.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
	during.c_cc[VMIN] = 1;
	during.c_cc[VTIME] = 0;

	for (int signo = 1; signo < NSIG; signo++)
		terminal_catch(signo);
	atexit(terminal_restore);
	full_screen = mode == TERMINAL_SCREEN;
	taken = true;
	return terminal_apply(&during, SCREEN_ENTER);
}
