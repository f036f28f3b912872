#include "chiod/chioctl/terminal.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "chiod/chioctl/cmd.h"

#define SCREEN_ENTER "\033[?1049h\033[?25l"
#define SCREEN_LEAVE "\033[?25h\033[?1049l"

/* These neither end nor stop the process, or stop it only while the terminal isn't ours. */
static const int harmless[] = {SIGCHLD, SIGCONT, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};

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
	/* Only a stop comes back here. */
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

	for (size_t i = 0; i < LENGTH(harmless); i++)
		if (signo == harmless[i])
			return;
	if (sigaction(signo, NULL, &old) == 0 && old.sa_handler == SIG_DFL)
		sigaction(signo, &action, NULL);
}

void terminal_take(enum terminal_mode mode)
{
	if (tcgetattr(STDIN_FILENO, &before) < 0)
		cmd_die_errno("standard input");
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
	if (!terminal_apply(&during, SCREEN_ENTER))
		cmd_die_errno("standard input");
}
