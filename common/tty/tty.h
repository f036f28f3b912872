/* Setting up serial devices and PTYs. */
#ifndef COMMON_TTY_TTY_H
#define COMMON_TTY_TTY_H

#include <stdbool.h>

enum tty_parity {
	TTY_PARITY_NONE,
	TTY_PARITY_EVEN,
	TTY_PARITY_ODD,
};

enum tty_flow {
	TTY_FLOW_NONE,
	TTY_FLOW_RTSCTS,
	TTY_FLOW_XONXOFF,
};

struct tty_format {
	unsigned baud;
	unsigned bits; /* 5 to 8 */
	enum tty_parity parity;
	unsigned stop_bits; /* 1 or 2 */
	enum tty_flow flow;
};

/*
 * Opens a serial device raw, non-blocking and locked against other users of it.
 * Returns the descriptor, or -1 and errno, which is EBUSY when another holds it.
 */
int tty_open(const char *path, const struct tty_format *format);
/* Discards output that hasn't left, for which close() could wait half a minute, and closes. */
void tty_close(int fd);
/* Only discards it. What was written to a PTY has left. */
void tty_discard_output(int fd);

/*
 * Changes the format and no other setting. Returns 0, or -1 and errno, which is
 * EINVAL, with the old format kept, when the device can't do it. A PTY may stand wherever a device
 * is expected, so on one the parts of a format that it has no use for are left out.
 */
int tty_set_format(int fd, const struct tty_format *format);

/* TIOCSBRK. Returns 0, or -1 and errno, which is EINTR while output has yet to leave. */
int tty_begin_break(int fd);

/* What an error number from these means. */
const char *tty_strerror(int error);

#endif
