#include "common/tty/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/ttydefaults.h>
#include <unistd.h>

#include "common/tty/termbits.h"
#include "common/xalloc.h"

#define WAIT_MAX_USEC 20000 /* the longest that a driver may block the loop */

/* The speed may be off by one part in this many, which is about what a UART tolerates. */
#define SPEED_TOLERANCE 32
#define FRAMING ((tcflag_t)(CSIZE | PARENB | PARODD | CMSPAR | CSTOPB | CRTSCTS))

/* BOTHER would work for the standard speeds too, but stty and tcgetattr() couldn't show them. */
static tcflag_t speed_code(unsigned baud)
{
	static const struct {
		unsigned baud;
		tcflag_t code;
	} speeds[] = {
		{50, B50},           {75, B75},           {110, B110},         {134, B134},
		{150, B150},         {200, B200},         {300, B300},         {600, B600},
		{1200, B1200},       {1800, B1800},       {2400, B2400},       {4800, B4800},
		{9600, B9600},       {19200, B19200},     {38400, B38400},     {57600, B57600},
		{115200, B115200},   {230400, B230400},   {460800, B460800},   {500000, B500000},
		{576000, B576000},   {921600, B921600},   {1000000, B1000000}, {1152000, B1152000},
		{1500000, B1500000}, {2000000, B2000000},
	};

	for (size_t i = 0; i < NELEM(speeds); i++) {
		if (speeds[i].baud == baud)
			return speeds[i].code;
	}
	return BOTHER;
}

static bool is_pty(int fd)
{
	struct stat st;

	return fstat(fd, &st) == 0 && major(st.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
	       major(st.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

static tcflag_t framing(const struct tty_format *format)
{
	static const tcflag_t sizes[] = {CS5, CS6, CS7, CS8};
	static const tcflag_t parities[] = {
		[TTY_PARITY_NONE] = 0,
		[TTY_PARITY_EVEN] = PARENB,
		[TTY_PARITY_ODD] = PARENB | PARODD,
	};

	return sizes[format->bits - 5] | parities[format->parity] |
	       (format->stop_bits == 2 ? CSTOPB : 0) |
	       (format->flow == TTY_FLOW_RTSCTS ? CRTSCTS : 0);
}

/* Reads the format back, because a driver may pick the nearest that it has and report success. */
static bool format_applied(int fd, const struct termios2 *asked)
{
	struct termios2 got;

	return ioctl(fd, TCGETS2, &got) == 0 && ((got.c_cflag ^ asked->c_cflag) & FRAMING) == 0 &&
	       llabs((long long)got.c_ospeed - asked->c_ospeed) <=
		       asked->c_ospeed / SPEED_TOLERANCE;
}

int tty_set_format(int fd, const struct tty_format *format)
{
	struct termios2 old, tio;

	if (format->baud == 0 || format->bits < 5 || format->bits > 8) {
		errno = EINVAL;
		return -1;
	}
	if (ioctl(fd, TCGETS2, &old) == -1)
		return -1;
	tio = old;
	tio.c_cflag &= ~(FRAMING | CBAUD | CIBAUD);
	tio.c_cflag |= framing(format) | speed_code(format->baud);
	tio.c_ispeed = tio.c_ospeed = format->baud;
	tio.c_iflag &= ~(tcflag_t)(IXON | IXOFF | IXANY);
	if (format->flow == TTY_FLOW_XONXOFF)
		tio.c_iflag |= IXON | IXOFF;
	if (ioctl(fd, TCSETS2, &tio) == -1)
		return -1;
	if (is_pty(fd) || format_applied(fd, &tio))
		return 0;
	ioctl(fd, TCSETS2, &old);
	errno = EINVAL;
	return -1;
}

unsigned tty_speed(int fd)
{
	struct termios2 tio;

	return ioctl(fd, TCGETS2, &tio) == 0 ? tio.c_ospeed : 0;
}

int tty_set_speed(int fd, unsigned baud)
{
	struct termios2 tio;

	if (ioctl(fd, TCGETS2, &tio) == -1)
		return -1;
	tio.c_cflag = (tio.c_cflag & ~(CBAUD | CIBAUD)) | speed_code(baud);
	tio.c_ispeed = tio.c_ospeed = baud;
	return ioctl(fd, TCSETS2, &tio);
}

static int make_raw(int fd)
{
	struct termios2 tio;

	if (ioctl(fd, TCGETS2, &tio) == -1)
		return -1;
	tio.c_iflag = tio.c_oflag = tio.c_lflag = 0;
	tio.c_cflag |= CREAD | CLOCAL | HUPCL;
	tio.c_cc[VMIN] = 1; /* so that a read of 0 bytes means a hang-up */
	tio.c_cc[VTIME] = 0;
	tio.c_cc[VSTART] = CTRL('Q');
	tio.c_cc[VSTOP] = CTRL('S');
	return ioctl(fd, TCSETS2, &tio);
}

/* A board's device tree may already have set the polarity of RTS and its delays, so those stay. */
static int enable_rs485(int fd)
{
	struct serial_rs485 mode = {0};

	ioctl(fd, TIOCGRS485, &mode);
	mode.flags |= SER_RS485_ENABLED;
	if (!(mode.flags & SER_RS485_RTS_AFTER_SEND))
		mode.flags |= SER_RS485_RTS_ON_SEND;
	if (ioctl(fd, TIOCSRS485, &mode) == 0 && (mode.flags & SER_RS485_ENABLED))
		return 0;
	errno = EOPNOTSUPP;
	return -1;
}

static int prepare(int fd, const struct tty_format *format, struct tty_modes *old)
{
	if (flock(fd, LOCK_EX | LOCK_NB) == -1) {
		if (errno == EWOULDBLOCK)
			errno = EBUSY;
		return -1;
	}
	if (ioctl(fd, TCGETS2, old) == -1 || make_raw(fd) == -1 ||
	    tty_set_format(fd, format) == -1 || (format->rs485 && enable_rs485(fd) == -1) ||
	    ioctl(fd, TCFLSH, TCIOFLUSH) == -1)
		return -1;
	/* On a PTY, TIOCEXCL would outlive a killed daemon and lock out its replacement. */
	return is_pty(fd) ? 0 : ioctl(fd, TIOCEXCL);
}

int tty_open_saving(const char *path, const struct tty_format *format, struct tty_modes *old)
{
	int fd = open(path, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC), error;

	if (fd == -1 || prepare(fd, format, old) == 0)
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

int tty_open(const char *path, const struct tty_format *format)
{
	struct tty_modes old;

	return tty_open_saving(path, format, &old);
}

void tty_restore(int fd, const struct tty_modes *old)
{
	_Static_assert(sizeof(struct termios2) <= sizeof(*old), "room for the kernel's modes");
	ioctl(fd, TCFLSH, TCIFLUSH);
	ioctl(fd, TCSETS2, old);
}

void tty_discard_output(int fd)
{
	if (!is_pty(fd))
		ioctl(fd, TCFLSH, TCOFLUSH);
}

static void on_alarm(int number)
{
}

/*
 * While `on`, SIGALRM interrupts any system call that blocks for WAIT_MAX_USEC. USB adapters don't
 * discard output, and some don't report what their chip still holds. Their drivers wait for it to
 * be sent, even with O_NONBLOCK, unless a signal arrives.
 */
static void limit_waits(bool on)
{
	struct timeval limit = {.tv_usec = on ? WAIT_MAX_USEC : 0};
	int error = errno;

	sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){limit, limit}, NULL);
	errno = error;
}

int tty_begin_break(int fd)
{
	int result;

	limit_waits(true);
	result = ioctl(fd, TIOCSBRK);
	limit_waits(false);
	return result;
}

void tty_close(int fd)
{
	tty_discard_output(fd);
	ioctl(fd, TIOCNXCL);
	limit_waits(true);
	close(fd);
	limit_waits(false);
}

const char *tty_strerror(int error)
{
	switch (error) {
	case EBUSY:
		return "another program is using it";
	case ENOTTY:
		return "it is not a serial device";
	case EOPNOTSUPP:
		return "its driver has no RS-485 mode; an adapter that keys itself needs no rs485 "
		       "setting";
	case EINVAL:
		return "it can't do that speed or format";
	default:
		return strerror(error);
	}
}
