#include "common/tty/rawmode.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/xalloc.h"

/*
 * These signals need no handler. They don't end the process, and they stop it only when it is in
 * the background.
 */
static const int uncaught[] = {SIGCHLD, SIGCONT, SIGTTIN, SIGTTOU, SIGURG, SIGWINCH};

static struct termios before, during;
static rawmode_hook_fn *current_hook;
static volatile sig_atomic_t entered;
static pid_t owner; /* a child must leave the terminal alone */

static bool in_background(void)
{
	pid_t foreground = tcgetpgrp(STDIN_FILENO);

	return foreground > 0 && foreground != getpgrp();
}

/* In the background, tcsetattr() stops the process until it is in the foreground again. */
static bool set_modes(void)
{
	int result;

	do
		result = tcsetattr(STDIN_FILENO, TCSANOW, &during);
	while (result < 0 && errno == EINTR);
	entered = result == 0;
	if (entered && current_hook != NULL)
		current_hook(true);
	return entered;
}

void rawmode_leave(void)
{
	if (!entered || getpid() != owner || in_background())
		return;
	if (current_hook != NULL)
		current_hook(false);
	tcsetattr(STDIN_FILENO, TCSANOW, &before);
	entered = false;
}

void rawmode_refresh(void)
{
	if (entered)
		tcsetattr(STDIN_FILENO, TCSANOW, &during);
}

static void catch_signal(int number);

static void on_signal(int number)
{
	bool was_entered = entered;
	int error = errno;

	rawmode_leave();
	raise(number);
	/* raise() returns only if the signal stopped the process and it has been continued. */
	catch_signal(number);
	if (was_entered)
		set_modes();
	errno = error;
}

static void catch_signal(int number)
{
	struct sigaction action = {
		.sa_handler = on_signal,
		.sa_flags = SA_RESETHAND | SA_NODEFER | SA_RESTART,
	};
	struct sigaction old;

	for (size_t i = 0; i < NELEM(uncaught); i++)
		if (number == uncaught[i])
			return;
	if (sigaction(number, NULL, &old) == 0 && old.sa_handler == SIG_DFL)
		sigaction(number, &action, NULL);
}

bool rawmode_enter(void (*adjust)(struct termios *modes), rawmode_hook_fn *hook)
{
	/* Wait for the foreground, or the modes that are saved would be the shell's own. */
	if (in_background())
		tcdrain(STDIN_FILENO);
	if (tcgetattr(STDIN_FILENO, &before) < 0)
		return false;
	during = before;
	adjust(&during);
	during.c_cc[VMIN] = 1;
	during.c_cc[VTIME] = 0;
	current_hook = hook;
	for (int number = 1; number < NSIG; number++)
		catch_signal(number);
	if (owner == 0)
		atexit(rawmode_leave);
	owner = getpid();
	return set_modes();
}
