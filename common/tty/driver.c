#include "common/tty/driver.h"

#include <linux/major.h>
#include <linux/serial.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "common/tty/termbits.h"

#define USB_SERIAL_MAJOR 188
#define USB_ACM_MAJOR 166

/* The speed may be off by one part in this many, which is about what a UART tolerates. */
#define SPEED_TOLERANCE 32

#define PC_BAUD_BASE 115200 /* a UART with a faster clock may also have a fractional divider */

/* An FTDI chip divides its clock in eighths. Its driver shows the kind of chip as baud_base. */
#define FTDI_BAUD_BASE 24000000
#define FTDI_FAST_BAUD_BASE 60000000
#define FTDI_FAST_EIGHTHS 96000000 /* a second, at speeds of FTDI_FAST_MIN and up */
#define FTDI_FAST_MIN 1200
#define FTDI_DIVISOR_MAX 131071

enum driver_kind driver_kind(int fd)
{
	struct serial_struct serial = {0};
	struct stat st;
	unsigned number = fstat(fd, &st) == 0 ? major(st.st_rdev) : 0;

	if (number >= UNIX98_PTY_SLAVE_MAJOR &&
	    number < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT)
		return DRIVER_PTY;
	if (number == USB_SERIAL_MAJOR)
		return DRIVER_USB_SERIAL;
	if (number != USB_ACM_MAJOR && ioctl(fd, TIOCGSERIAL, &serial) == 0 &&
	    serial.type != PORT_UNKNOWN)
		return DRIVER_UART;
	return DRIVER_OTHER;
}

/*
 * The kernel undoes every change of format if the driver has no set_termios. The probe is PARODD,
 * which means nothing on the wire while parity is off.
 */
bool driver_is_speedless(int fd)
{
	struct termios2 old, probe;

	if (!driver_is_remote(driver_kind(fd)) || ioctl(fd, TCGETS2, &old) == -1 ||
	    old.c_cflag & PARENB)
		return false;
	probe = old;
	probe.c_cflag ^= PARODD;
	if (ioctl(fd, TCSETS2, &probe) == -1 || ioctl(fd, TCGETS2, &probe) == -1)
		return false;
	if (probe.c_cflag != old.c_cflag) {
		ioctl(fd, TCSETS2, &old);
		return false;
	}
	/* An adapter that has no parity undoes that too, but takes another speed. */
	probe.c_cflag =
		(old.c_cflag & ~(CBAUD | CIBAUD)) | (old.c_ospeed == 19200 ? B9600 : B19200);
	if (ioctl(fd, TCSETS2, &probe) == -1 || ioctl(fd, TCGETS2, &probe) == -1)
		return false;
	ioctl(fd, TCSETS2, &old);
	return probe.c_ospeed == old.c_ospeed;
}

static unsigned nearest_divisor(unsigned clock, unsigned baud)
{
	return MAX((clock + baud / 2) / baud, 1);
}

static unsigned ftdi_speed(unsigned eighths, unsigned baud)
{
	unsigned divisor = nearest_divisor(eighths, baud);

	/* The register drops the high bits. Below 2, it can hold only 1 and 1.5. */
	if (divisor > FTDI_DIVISOR_MAX)
		divisor = MAX(divisor & FTDI_DIVISOR_MAX, 8);
	if (divisor < 16 && divisor != 12)
		divisor = 8;
	return eighths / divisor;
}

unsigned driver_true_speed(int fd, unsigned baud, bool *certain)
{
	enum driver_kind kind = driver_kind(fd);
	struct serial_struct serial = {0};
	unsigned base;

	*certain = true;
	/* setserial can make 38400 stand for another speed. */
	if (ioctl(fd, TIOCGSERIAL, &serial) == -1 ||
	    (baud == 38400 && serial.flags & ASYNC_SPD_MASK))
		return baud;
	base = (unsigned)serial.baud_base;
	if (kind == DRIVER_USB_SERIAL && base == FTDI_FAST_BAUD_BASE && baud >= FTDI_FAST_MIN)
		return ftdi_speed(FTDI_FAST_EIGHTHS, baud);
	if (kind == DRIVER_USB_SERIAL && (base == FTDI_BAUD_BASE || base == FTDI_FAST_BAUD_BASE))
		return ftdi_speed(FTDI_BAUD_BASE, baud);
	/* A driver that accepts more than baud_base has some other way to make it. */
	if (kind != DRIVER_UART || serial.type > PORT_16750 || baud > base)
		return baud;
	*certain = base <= PC_BAUD_BASE;
	return base / nearest_divisor(base, baud);
}

bool driver_speeds_agree(unsigned made, unsigned asked)
{
	return llabs((long long)made - asked) <= asked / SPEED_TOLERANCE;
}
