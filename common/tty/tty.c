#include "common/tty/tty.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/ttydefaults.h>
#include <time.h>
#include <unistd.h>

#include "common/tty/driver.h"
#include "common/tty/lock.h"
#include "common/tty/termbits.h"
#include "common/tty/worker.h"
#include "common/xalloc.h"

#define DRAIN_WAIT_NSEC 20000000   /* how long a driver may wait for its output to be sent */
#define CALL_PATIENCE (120 * MSEC) /* how long the loop waits for a call to a driver */

#ifndef sigev_notify_thread_id /* glibc lacks the name that sigevent(7) gives */
#define sigev_notify_thread_id _sigev_un._tid
#endif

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
	return driver_kind(fd) == DRIVER_PTY;
}

bool tty_format_equal(const struct tty_format *a, const struct tty_format *b)
{
	return a->baud == b->baud && a->bits == b->bits && a->parity == b->parity &&
	       a->stop_bits == b->stop_bits && a->flow == b->flow && a->rs485 == b->rs485;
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
	unsigned made;
	bool certain;

	if (ioctl(fd, TCGETS2, &got) == -1 || ((got.c_cflag ^ asked->c_cflag) & FRAMING) != 0 ||
	    !driver_speeds_agree(got.c_ospeed, asked->c_ospeed))
		return false;
	made = driver_true_speed(fd, got.c_ospeed, &certain);
	return !certain || driver_speeds_agree(made, asked->c_ospeed);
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
		tio.c_iflag |= driver_is_remote(driver_kind(fd)) ? IXOFF : IXON | IXOFF;
	if (ioctl(fd, TCSETS2, &tio) == -1)
		return -1;
	if (is_pty(fd) || format_applied(fd, &tio))
		return 0;
	if (driver_is_speedless(fd))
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

int tty_take(int fd, const struct tty_format *format, struct tty_modes *old)
{
	_Static_assert(sizeof(struct termios2) <= sizeof(*old), "room for the kernel's modes");

	if (flock(fd, LOCK_EX | LOCK_NB) == -1) {
		if (errno == EWOULDBLOCK)
			errno = EBUSY;
		return -1;
	}
	if (ioctl(fd, TCGETS2, old) == -1 || make_raw(fd) == -1 ||
	    tty_set_format(fd, format) == -1 || (format->rs485 && enable_rs485(fd) == -1))
		return -1;
	return ioctl(fd, TCFLSH, TCIOFLUSH);
}

int tty_open(const char *path, const struct tty_format *format)
{
	struct tty_modes old;
	int fd, error;

	if (lock_holder(path) != 0) {
		errno = EBUSY;
		return -1;
	}
	fd = open(path, TTY_OPEN_FLAGS);
	if (fd == -1 || tty_take(fd, format, &old) == 0)
		return fd;
	error = errno;
	close(fd);
	errno = error;
	return -1;
}

void tty_restore(int fd, const struct tty_modes *old)
{
	ioctl(fd, TCFLSH, TCIFLUSH);
	ioctl(fd, TCSETS2, old);
}

void tty_discard_output(int fd)
{
	if (!is_pty(fd))
		ioctl(fd, TCFLSH, TCOFLUSH);
}

void tty_resume_output(int fd)
{
	/* TCOON undoes only a TCOOFF, so that must come first. */
	ioctl(fd, TCXONC, TCOOFF);
	ioctl(fd, TCXONC, TCOON);
}

bool tty_leaves_flow_keys(int fd)
{
	struct termios2 tio;

	return ioctl(fd, TCGETS2, &tio) == 0 && (tio.c_iflag & (IXON | IXOFF)) == IXOFF;
}

size_t tty_take_flow_keys(uint8_t *data, size_t len, bool *stopped)
{
	size_t kept = 0;

	for (size_t i = 0; i < len; i++) {
		if (data[i] == CTRL('S') || data[i] == CTRL('Q'))
			*stopped = data[i] == CTRL('S');
		else
			data[kept++] = data[i];
	}
	return kept;
}

/*
 * A call that may wait. USB adapters don't discard output, and some don't report what their chip
 * still holds. Their drivers wait for it to be sent, even with O_NONBLOCK, unless a signal arrives.
 */
struct slow_call {
	int fd; /* the call closes it */
	unsigned long request;
	int error;
};

static void on_alarm(int number)
{
}

static void run_slow_call(void *data)
{
	struct sigevent alarm = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGALRM};
	struct timespec interval = {.tv_nsec = DRAIN_WAIT_NSEC};
	struct slow_call *call = data;
	timer_t timer;
	bool timed;

	alarm.sigev_notify_thread_id = gettid();
	sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
	timed = timer_create(CLOCK_MONOTONIC, &alarm, &timer) == 0;
	if (timed)
		timer_settime(timer, 0, &(struct itimerspec){interval, interval}, NULL);
	if (call->request != 0 && ioctl(call->fd, call->request, NULL) == -1)
		call->error = errno;
	close(call->fd);
	if (timed)
		timer_delete(timer);
}

/* Makes the `request`, unless it is 0, and closes `fd`. Returns 0 or an error number. */
static int call_and_close(int fd, unsigned long request)
{
	struct slow_call *call = xmalloc(sizeof(*call));
	struct stat device = {0};
	struct worker *worker;
	int error;

	*call = (struct slow_call){fd, request, 0};
	fstat(fd, &device);
	worker = worker_start(run_slow_call, call, !is_pty(fd));
	worker_set_device(worker, &device);
	error = worker_wait(worker, CALL_PATIENCE) ? call->error : ETIMEDOUT;
	worker_end(worker, free);
	return error;
}

int tty_begin_break(int fd)
{
	struct stat device;

	if (fstat(fd, &device) == 0 && worker_device_is_wedged(&device))
		errno = EAGAIN;
	else
		errno = call_and_close(fcntl(fd, F_DUPFD_CLOEXEC, 0), TIOCSBRK);
	return errno == 0 ? 0 : -1;
}

void tty_end_break(int fd)
{
	call_and_close(fcntl(fd, F_DUPFD_CLOEXEC, 0), TIOCCBRK);
}

void tty_close(int fd)
{
	tty_discard_output(fd);
	ioctl(fd, TIOCNXCL); /* another program may have set it while we had the device open */
	flock(fd, LOCK_UN);  /* a worker may still have a copy of the descriptor */
	call_and_close(fd, 0);
}

const char *tty_strerror(int error)
{
	switch (error) {
	case EBUSY:
		return "another program is using it";
	case ETIMEDOUT:
		return "its driver doesn't answer";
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
