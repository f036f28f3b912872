#include "common/tty/guard.h"

#include <errno.h>
#include <linux/tty.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/log.h"
#include "common/tty/driver.h"
#include "common/tty/opens.h"
#include "common/tty/process.h"
#include "common/tty/termbits.h"
#include "common/tty/worker.h"
#include "common/xalloc.h"

struct search {
	char *path;
	bool someone; /* another program is known to be there, even if the search can't see it */
	char names[PROCESS_NAMES_SIZE];
};

struct guard {
	int fd;
	char *path, *label;
	struct termios2 modes;
	usec due;

	struct opens *opens; /* NULL for a PTY, which this process may be watching already */
	bool opened;         /* another program opened the device before the last check */
	bool reader_found;   /* one has been seen waiting in read(), since the last open */
	struct worker *worker;
	struct search *search;
	char logged[PROCESS_NAMES_SIZE];
};

static void accept_modes(struct guard *guard)
{
	unsigned made;
	bool certain;

	if (ioctl(guard->fd, TCGETS2, &guard->modes) == -1 || guard->modes.c_ospeed == 0)
		return;
	made = driver_true_speed(guard->fd, guard->modes.c_ospeed, &certain);
	if (!driver_speeds_agree(made, guard->modes.c_ospeed))
		log_warn("%s: %s may run at %u baud and not %u, unless its chip has a fractional "
			 "divider",
			 guard->label, guard->path, made, guard->modes.c_ospeed);
}

static bool same_modes(const struct termios2 *a, const struct termios2 *b)
{
	return a->c_iflag == b->c_iflag && a->c_oflag == b->c_oflag && a->c_cflag == b->c_cflag &&
	       a->c_lflag == b->c_lflag && a->c_ospeed == b->c_ospeed &&
	       memcmp(a->c_cc, b->c_cc, sizeof(a->c_cc)) == 0;
}

/* Returns false if the device has hung up. */
static bool restore_modes(struct guard *guard)
{
	int discipline = N_TTY;
	struct termios2 modes;

	if (ioctl(guard->fd, TIOCGETD, &discipline) == -1)
		return errno != EIO;
	if (discipline != N_TTY)
		ioctl(guard->fd, TIOCSETD, &(int){N_TTY});
	if (ioctl(guard->fd, TCGETS2, &modes) == -1 ||
	    (discipline == N_TTY && same_modes(&modes, &guard->modes)))
		return true;
	ioctl(guard->fd, TCSETS2, &guard->modes);
	log_warn("%s: another program changed the modes of %s; they have been put back",
		 guard->label, guard->path);
	return true;
}

static void run_search(void *data)
{
	struct search *search = data;

	process_list_holders(search->path, search->names);
}

static void free_search(void *data)
{
	free(((struct search *)data)->path);
	free(data);
}

static void start_search(struct guard *guard, bool someone)
{
	guard->search = xmalloc(sizeof(*guard->search));
	*guard->search = (struct search){.path = xstrdup(guard->path), .someone = someone};
	guard->worker = worker_start(run_search, guard->search, true);
}

static void finish_search(struct guard *guard)
{
	const char *names = guard->search->names;

	if (*names == '\0' && guard->search->someone)
		names = "a program of another user";
	if (*names != '\0' && strcmp(names, guard->logged) != 0)
		log_warn("%s: %s is also open in %s, which may take its input", guard->label,
			 guard->path, names);
	memcpy(guard->logged, names, strlen(names) + 1);
	worker_end(guard->worker, free_search);
	guard->worker = NULL;
}

/* A program that waits in read() holds the terminal's read lock, so even this read must wait. */
static bool has_waiting_reader(const struct guard *guard)
{
	char none;

	return read(guard->fd, &none, 0) == -1 && errno == EAGAIN;
}

/* A program that has the device only for a moment, as stty does, is not looked for. */
static void look_for_readers(struct guard *guard)
{
	struct opens_changes changes = {.empty = true};
	bool stayed;

	if (guard->opens != NULL)
		changes = opens_take_changes(guard->opens);
	stayed = guard->opened && !changes.empty;
	guard->opened = changes.opened;
	if (changes.opened)
		guard->reader_found = false;
	if (!guard->reader_found && has_waiting_reader(guard)) {
		guard->reader_found = true;
		start_search(guard, true);
	} else if (stayed) {
		start_search(guard, geteuid() != 0);
	}
}

bool guard_check(struct guard *guard, usec now)
{
	if (now < guard->due)
		return true;
	guard->due = now + GUARD_INTERVAL / 2;
	if (!restore_modes(guard))
		return false;
	if (guard->worker != NULL && worker_wait(guard->worker, 0))
		finish_search(guard);
	if (guard->worker == NULL)
		look_for_readers(guard);
	return true;
}

int guard_set_format(struct guard *guard, const struct tty_format *format)
{
	restore_modes(guard);
	if (tty_set_format(guard->fd, format) == -1)
		return -1;
	accept_modes(guard);
	return 0;
}

static void on_opens(void *arg)
{
}

struct guard *guard_create(int fd, const char *path, const char *kind, const char *name)
{
	struct guard *guard = xcalloc(1, sizeof(*guard));

	guard->fd = fd;
	guard->path = xstrdup(path);
	guard->label = xasprintf("%s %s", kind, name);
	accept_modes(guard);
	/* The program that made a PTY often holds it open, and reads nothing. */
	if (driver_kind(fd) != DRIVER_PTY) {
		guard->opens = opens_create(path, on_opens, NULL);
		start_search(guard, false);
	}
	return guard;
}

void guard_destroy(struct guard *guard)
{
	if (guard == NULL)
		return;
	if (guard->worker != NULL)
		worker_end(guard->worker, free_search);
	if (guard->opens != NULL)
		opens_destroy(guard->opens);
	free(guard->path);
	free(guard->label);
	free(guard);
}
