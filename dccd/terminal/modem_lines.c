#include "dccd/terminal/modem_lines.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "common/loop.h"
#include "common/mux/control.h"
#include "common/tty/driver.h"
#include "common/tty/worker.h"
#include "common/xalloc.h"

static const struct {
	unsigned ours;
	int kernel;
} names[] = {
	{MODEM_DTR, TIOCM_DTR}, {MODEM_RTS, TIOCM_RTS}, {MODEM_CD, TIOCM_CD},
	{MODEM_CTS, TIOCM_CTS}, {MODEM_DSR, TIOCM_DSR}, {MODEM_RI, TIOCM_RI},
};

/* While a worker runs, only its thread may touch this. */
struct transfer {
	int fd;                 /* a copy, since the worker may outlast the device's own */
	unsigned which, raised; /* `which` is 0 for a reading */
	int bits, error;
};

struct modem_lines {
	int fd;
	struct stat device;
	bool remote;
	struct worker *worker;
	struct transfer *transfer;
	usec stuck_at;
	unsigned unset, raised; /* the lines that are yet to be changed, and their values */
};

static void run_transfer(void *data)
{
	struct transfer *t = data;

	if (t->which == 0 && ioctl(t->fd, TIOCMGET, &t->bits) == -1)
		t->error = errno;
	for (size_t i = 0; i < NELEM(names); i++)
		if (t->which & names[i].ours)
			ioctl(t->fd, t->raised & names[i].ours ? TIOCMBIS : TIOCMBIC,
			      &(int){names[i].kernel});
	close(t->fd);
}

static void start_transfer(struct modem_lines *modem, unsigned which)
{
	modem->transfer = xmalloc(sizeof(*modem->transfer));
	*modem->transfer = (struct transfer){.fd = fcntl(modem->fd, F_DUPFD_CLOEXEC, 0),
					     .which = which,
					     .raised = modem->raised};
	modem->stuck_at = loop_now() + MODEM_LINES_PATIENCE;
	modem->worker = worker_start(run_transfer, modem->transfer, modem->remote);
	worker_set_device(modem->worker, &modem->device);
}

static bool wait_for_transfer(struct modem_lines *modem, usec limit)
{
	usec left = modem->stuck_at - loop_now();

	return worker_wait(modem->worker, MAX(MIN(limit, left), 0));
}

static void end_transfer(struct modem_lines *modem)
{
	worker_end(modem->worker, free);
	modem->worker = NULL;
}

/* A reading that is under way is thrown away, since a change must keep its place among the data. */
static void set_lines(struct modem_lines *modem, usec limit)
{
	while (modem->worker != NULL ? modem->unset != 0 || modem->transfer->which != 0
				     : modem->unset != 0) {
		if (modem->worker == NULL) {
			start_transfer(modem, modem->unset);
			modem->unset = 0;
		}
		if (!wait_for_transfer(modem, limit))
			return;
		end_transfer(modem);
	}
}

void modem_lines_set(struct modem_lines *modem, unsigned which, unsigned raised)
{
	modem->unset |= which;
	modem->raised = (modem->raised & ~which) | (raised & which);
	set_lines(modem, MODEM_LINES_PATIENCE);
}

void modem_lines_resume(struct modem_lines *modem)
{
	set_lines(modem, 0);
}

bool modem_lines_stuck(const struct modem_lines *modem)
{
	return modem->worker != NULL && loop_now() >= modem->stuck_at &&
	       !worker_wait(modem->worker, 0);
}

enum modem_reading modem_lines_read(struct modem_lines *modem, usec limit, unsigned *inputs)
{
	struct transfer result;

	modem_lines_resume(modem);
	if (modem->worker == NULL)
		start_transfer(modem, 0);
	if (modem->transfer->which != 0 || !wait_for_transfer(modem, limit))
		return MODEM_READING_WAIT;
	result = *modem->transfer;
	end_transfer(modem);
	if (result.error != 0)
		return result.error == ENOTTY || result.error == EINVAL ? MODEM_READING_NONE
									: MODEM_READING_FAILED;
	*inputs = 0;
	for (size_t i = 0; i < NELEM(names); i++)
		*inputs |= result.bits & names[i].kernel ? names[i].ours & ~(MODEM_DTR | MODEM_RTS)
							 : 0;
	return MODEM_READING_GOOD;
}

struct modem_lines *modem_lines_create(int fd)
{
	struct modem_lines *modem = xcalloc(1, sizeof(*modem));

	modem->fd = fd;
	fstat(fd, &modem->device);
	modem->remote = driver_is_remote(driver_kind(fd));
	return modem;
}

void modem_lines_destroy(struct modem_lines *modem)
{
	if (modem != NULL && modem->worker != NULL)
		end_transfer(modem);
	free(modem);
}
