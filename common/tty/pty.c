#include "common/tty/pty.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

int pty_open(char slave[PTY_PATH_SIZE])
{
	int master = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC), error;

	if (master < 0)
		return -1;
	if (unlockpt(master) == 0 && ptsname_r(master, slave, PTY_PATH_SIZE) == 0 &&
	    ioctl(master, TIOCPKT, &(int){1}) == 0)
		return master;
	error = errno;
	close(master);
	errno = error;
	return -1;
}

const char *pty_strerror(int error)
{
	if (error == ENOSPC)
		return "out of PTYs or inotify watches; raise kernel.pty.max or "
		       "fs.inotify.max_user_watches";
	if (error == EMFILE)
		return "out of descriptors or inotify instances; raise the limit on open files or "
		       "fs.inotify.max_user_instances";
	return strerror(error);
}

unsigned pty_status(int master)
{
	unsigned char status;

	return read(master, &status, 1) == 1 ? status : 0;
}

void pty_make_raw(int master)
{
	struct termios modes;

	if (tcgetattr(master, &modes) < 0)
		return;
	cfmakeraw(&modes);
	modes.c_iflag &= ~(tcflag_t)IXOFF;
	tcsetattr(master, TCSANOW, &modes);
}
