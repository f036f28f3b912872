#include "common/tty/opener.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/tty/driver.h"
#include "common/tty/lock.h"
#include "common/tty/process.h"
#include "common/tty/worker.h"
#include "common/xalloc.h"

/* How long the loop waits for a driver. After one such wait in vain, it doesn't wait again. */
#define PATIENCE (500 * MSEC)

/* While a worker runs, only its thread may touch this. */
struct attempt {
	char *path;
	struct tty_format format;
	struct opener_result result; /* after EBUSY, `fd` may be open and not locked */
	int error;
	char holder[PROCESS_NAMES_SIZE];
};

struct opener {
	/* Kept while a worker runs, or while it has a descriptor to wait on. */
	struct attempt *attempt;
	struct worker *worker;
	bool slow;
	char *lock_file;
	char busy[PROCESS_NAMES_SIZE + 64];
};

/* Only root gets past TIOCEXCL, which screen sets. The flag may outlive the program that set it. */
static bool is_exclusive(struct attempt *attempt)
{
	int exclusive = 0;

	ioctl(attempt->result.fd, TIOCGEXCL, &exclusive);
	return exclusive && driver_kind(attempt->result.fd) != DRIVER_PTY &&
	       process_list_holders(attempt->path, attempt->holder);
}

static int open_and_take(struct attempt *attempt)
{
	struct opener_result *result = &attempt->result;
	pid_t holder = lock_holder(attempt->path);

	if (holder != 0) {
		process_add_name(holder, attempt->holder);
		return EBUSY;
	}
	if (result->fd == -1)
		result->fd = open(attempt->path, TTY_OPEN_FLAGS);
	if (result->fd == -1)
		return errno;
	if (is_exclusive(attempt))
		return EBUSY;
	if (tty_take(result->fd, &attempt->format, &result->old) == -1)
		return errno;
	result->speedless = driver_is_speedless(result->fd);
	return 0;
}

static void run_attempt(void *data)
{
	struct attempt *attempt = data;

	attempt->holder[0] = '\0';
	attempt->error = open_and_take(attempt);
	if (attempt->error != 0 && attempt->error != EBUSY && attempt->result.fd != -1) {
		close(attempt->result.fd);
		attempt->result.fd = -1;
	}
}

static void free_attempt(void *data)
{
	struct attempt *attempt = data;

	if (attempt->result.fd != -1)
		close(attempt->result.fd);
	free(attempt->path);
	free(attempt);
}

static void drop_attempt(struct opener *opener)
{
	if (opener->worker != NULL)
		worker_end(opener->worker, free_attempt);
	else if (opener->attempt != NULL)
		free_attempt(opener->attempt);
	opener->worker = NULL;
	opener->attempt = NULL;
}

/* Returns false if the driver has too many earlier calls to answer. */
static bool start_attempt(struct opener *opener, const char *path, const struct tty_format *format)
{
	struct stat device;
	bool exists = stat(path, &device) == 0;

	if (exists && worker_device_is_wedged(&device))
		return false;
	if (opener->attempt == NULL) {
		opener->attempt = xmalloc(sizeof(*opener->attempt));
		*opener->attempt = (struct attempt){.path = xstrdup(path), .result.fd = -1};
	}
	opener->attempt->format = *format;
	opener->worker = worker_start(run_attempt, opener->attempt, exists);
	if (exists)
		worker_set_device(opener->worker, &device);
	return true;
}

/* Hands over the descriptor. The format may have been changed while the driver was slow. */
static int finish(struct opener *opener, const struct tty_format *format,
		  struct opener_result *result)
{
	struct attempt *attempt = opener->attempt;

	if (!tty_format_equal(format, &attempt->format) &&
	    tty_set_format(attempt->result.fd, format) == -1)
		return errno;
	*result = attempt->result;
	attempt->result.fd = -1;
	/* A PTY's number is soon used again, so a file that a crash left would lock another. */
	if (driver_kind(result->fd) != DRIVER_PTY)
		opener->lock_file = lock_make(attempt->path);
	return 0;
}

int opener_try(struct opener *opener, const char *path, const struct tty_format *format,
	       struct opener_result *result)
{
	bool fresh;
	int error;

	if (opener->attempt != NULL && strcmp(opener->attempt->path, path) != 0)
		drop_attempt(opener);
	fresh = opener->attempt == NULL || opener->worker == NULL;
	if (fresh && !start_attempt(opener, path, format))
		return ETIMEDOUT;
	if (!worker_wait(opener->worker, fresh && !opener->slow ? PATIENCE : 0)) {
		opener->slow = true;
		return ETIMEDOUT;
	}
	worker_end(opener->worker, NULL);
	opener->worker = NULL;
	error = opener->attempt->error;
	snprintf(opener->busy, sizeof(opener->busy), "%s%s%s", tty_strerror(EBUSY),
		 opener->attempt->holder[0] != '\0' ? ": " : "", opener->attempt->holder);
	if (error == 0)
		error = finish(opener, format, result);
	if (error != EBUSY)
		drop_attempt(opener);
	/* These errors come from a driver that has given up on its adapter. */
	opener->slow &= error == EIO || error == ETIMEDOUT;
	return error;
}

const char *opener_strerror(const struct opener *opener, int error)
{
	return error == EBUSY ? opener->busy : tty_strerror(error);
}

void opener_release(struct opener *opener)
{
	lock_remove(opener->lock_file);
	opener->lock_file = NULL;
}

struct opener *opener_create(void)
{
	return xcalloc(1, sizeof(struct opener));
}

void opener_destroy(struct opener *opener)
{
	drop_attempt(opener);
	opener_release(opener);
	free(opener);
}
