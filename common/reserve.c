#include "common/reserve.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <sys/resource.h>
#include <unistd.h>

/* Always kept free: enough for a socket, a key, a file and its directory, and replacing a PTY. */
#define RESERVE 6
#define CALL 3         /* one call needs both ends of a PTY, and the line's log */
#define CALLS_SHARE 16 /* clients also leave CALL, and 1 in this many of the limit */

static int check(bool for_client)
{
	/* Find the lowest free descriptor, which is the one that would be opened next. */
	int fd = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0);
	struct rlimit limit;
	rlim_t kept = RESERVE;

	if (fd < 0)
		return -1;
	close(fd);
	if (getrlimit(RLIMIT_NOFILE, &limit) < 0)
		return 0;
	if (for_client)
		kept += CALL + limit.rlim_cur / CALLS_SHARE;
	if ((rlim_t)fd + kept < limit.rlim_cur)
		return 0;
	errno = EMFILE;
	return -1;
}

int reserve_check(void)
{
	return check(false);
}

int reserve_check_client(void)
{
	return check(true);
}
