#include "chiod/chioctl/terminal.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "common/tty/rawmode.h"

#define SCREEN_ENTER "\033[?1049h\033[?25l"
#define SCREEN_LEAVE "\033[?25h\033[?1049l"

static volatile sig_atomic_t writable = true;

static void terminal_read_singly(struct termios *modes)
{
	modes->c_lflag &= ~(tcflag_t)(ICANON | ECHO);
}

static void terminal_switch_screen(bool entering)
{
	const char *sequence = entering ? SCREEN_ENTER : SCREEN_LEAVE;

	if (writable && write(STDOUT_FILENO, sequence, strlen(sequence)) < 0)
		writable = false;
}

bool terminal_take(enum terminal_mode mode)
{
	if (mode == TERMINAL_RAW)
		return rawmode_enter(cfmakeraw, NULL);
	return rawmode_enter(terminal_read_singly, terminal_switch_screen);
}

void terminal_restore(void)
{
	rawmode_leave();
}
