/*
 * Linked into a copy of dccd, this makes a PTY slave pass for a UART: it plays the
 * driver's part in the ioctls that a PTY lacks. Its registers are the file that
 * $BCCTERM_UART names, which harness/device.py reads and writes.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "common/tty/termbits.h"

#define BAUD_TOP 115200 /* it does that when asked for more, as a 16550's driver does */
#define FRAMING ((tcflag_t)(CSIZE | PARENB | PARODD | CSTOPB | CRTSCTS))

struct registers {
	/* The test writes these, */
	atomic_int inputs, overruns, unsent;
	atomic_int major;     /* that of a USB driver, or 0 for a 16550's */
	atomic_int failing;   /* TIOCMGET fails */
	atomic_int wedged;    /* the ioctl with this number doesn't return, whatever signal comes */
	atomic_int speedless; /* the driver has no set_termios */
	atomic_int marking;   /* the test marks errors in the input */
	/* and these are written here. */
	atomic_int outputs, dtr_drops, breaks, breaking, framing, baud, polls;
};

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
int __real_ioctl(int fd, unsigned long request, void *arg);
int __wrap_ioctl(int fd, unsigned long request, void *arg);
int __real_fstat64(int fd, struct stat *st);
int __wrap_fstat64(int fd, struct stat *st);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static struct registers *registers(void)
{
	static struct registers *r;

	if (r == NULL) {
		const char *path = getenv("BCCTERM_UART");
		int fd = path != NULL ? open(path, O_RDWR | O_CLOEXEC) : -1;

		r = mmap(NULL, sizeof(*r), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
		if (r == MAP_FAILED)
			abort();
		close(fd);
	}
	return r;
}

static bool is_slave(const struct stat *st)
{
	return major(st->st_rdev) == UNIX98_PTY_SLAVE_MAJOR;
}

int __wrap_fstat64(int fd, struct stat *st)
{
	int result = __real_fstat64(fd, st);

	if (result == 0 && is_slave(st))
		st->st_rdev = makedev(registers()->major != 0 ? registers()->major : TTY_MAJOR, 64);
	return result;
}

static int modes(struct registers *r, int fd, unsigned long request, struct termios2 *tio)
{
	if (__real_ioctl(fd, request, tio) < 0)
		return -1;
	if (request == TCSETS2 && r->speedless)
		return 0;
	if (request == TCSETS2) {
		r->framing = (int)(tio->c_cflag & FRAMING);
		r->baud = tio->c_ospeed < BAUD_TOP ? (int)tio->c_ospeed : BAUD_TOP;
	} else {
		/* The test turns PARMRK off to mark errors itself, which dccd must not undo. */
		tio->c_iflag |= r->marking ? PARMRK : 0;
		tio->c_cflag = (tio->c_cflag & ~FRAMING) | (tcflag_t)r->framing;
		tio->c_ospeed = (speed_t)r->baud;
	}
	return 0;
}

static int drive(struct registers *r, int fd, unsigned long request, void *arg)
{
	int *bits = arg;

	r->polls += request == TIOCMGET;
	while ((unsigned)r->wedged == (unsigned)request)
		usleep(10000);
	switch (request) {
	case TCGETS2:
	case TCSETS2:
		return modes(r, fd, request, arg);
	case TIOCMGET:
		*bits = r->inputs | r->outputs;
		errno = EIO;
		if (r->failing)
			return -1;
		return __real_ioctl(fd, TIOCGETD, &(int){0}); /* which fails after a hang-up */
	case TIOCMBIS:
		r->outputs |= *bits;
		return 0;
	case TIOCMBIC:
		r->dtr_drops += (r->outputs & *bits & TIOCM_DTR) != 0;
		r->outputs &= ~*bits;
		return 0;
	case TIOCGSERIAL:
		*(struct serial_struct *)arg = (struct serial_struct){
			.type = r->major == 0 ? PORT_16550A : PORT_UNKNOWN, .baud_base = BAUD_TOP};
		return 0;
	case TIOCGICOUNT:
		*(struct serial_icounter_struct *)arg =
			(struct serial_icounter_struct){.overrun = r->overruns};
		return 0;
	case TIOCOUTQ:
		*bits = r->unsent;
		return 0;
	case TCFLSH:
		r->unsent = 0;
		return 0;
	case TIOCSBRK:
		if (r->unsent > 0)
			abort(); /* the kernel would keep the daemon waiting here */
		r->breaking = 1;
		r->breaks++;
		return 0;
	case TIOCCBRK:
		r->breaking = 0;
		return 0;
	default:
		return __real_ioctl(fd, request, arg);
	}
}

int __wrap_ioctl(int fd, unsigned long request, void *arg)
{
	struct stat st;

	if (__real_fstat64(fd, &st) == 0 && is_slave(&st))
		return drive(registers(), fd, request, arg);
	return __real_ioctl(fd, request, arg);
}
