/* Opens, configures and closes serial devices. A PTY slave may be used in place of one. */
#ifndef COMMON_TTY_TTY_H
#define COMMON_TTY_TTY_H

#include <fcntl.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TTY_OPEN_FLAGS (O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC)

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
	bool rs485; /* tty_open() turns on the driver's RS-485 mode, but never turns it off */
};

/* A device's modes, in a form that needs no <termios.h>. */
struct tty_modes {
	unsigned opaque[16];
};

bool tty_format_equal(const struct tty_format *a, const struct tty_format *b);

/*
 * Opens a serial device raw, non-blocking and with flock(). Returns the descriptor, or -1 with
 * errno set: EBUSY if another program has locked it. It may block, so a daemon uses opener.h.
 *
 * TIOCEXCL is not set. It lasts until the last close by anyone, so after a crash it could keep out
 * this program's own restart.
 */
int tty_open(const char *path, const struct tty_format *format);
/* Does what tty_open() does after open(), and stores the modes that the device had in `old`. */
int tty_take(int fd, const struct tty_format *format, struct tty_modes *old);
/* Discards unread input and puts those modes back, for whoever else has the device open. */
void tty_restore(int fd, const struct tty_modes *old);
/* Closes the device. Unsent output is discarded, since close() could wait 30 seconds for it. */
void tty_close(int fd);
/* Discards unsent output. It does nothing on a PTY, where written output counts as sent. */
void tty_discard_output(int fd);

/*
 * Changes the format and no other setting. Returns 0, or -1 with errno set. EINVAL means that the
 * device doesn't support the format, and has kept the old one. A PTY or a device with no speed
 * accepts any format, and ignores the parts that don't apply to it.
 */
int tty_set_format(int fd, const struct tty_format *format);

/* Returns the speed that is set, or 0 if it can't be read. */
unsigned tty_speed(int fd);

/* Changes only the speed, without checking the result. Returns 0, or -1 with errno set. */
int tty_set_speed(int fd, unsigned baud);

/*
 * Starts a BREAK. Returns 0, or -1 with errno set: EINTR if output is still being sent, EAGAIN if
 * the driver has too many earlier calls to answer, or ETIMEDOUT if it hasn't answered this one.
 * After ETIMEDOUT the BREAK may yet begin, so it must be ended.
 */
int tty_begin_break(int fd);
void tty_end_break(int fd);

/*
 * Whether XON/XOFF is on and the caller must obey it, by way of tty_take_flow_keys(). Most USB
 * drivers go on sending after XOFF, so the kernel is not asked to.
 */
bool tty_leaves_flow_keys(int fd);
/*
 * Removes XON and XOFF from `data`, and returns its new length. The last of them sets
 * `*stopped`.
 */
size_t tty_take_flow_keys(uint8_t *data, size_t len, bool *stopped);
/* Undoes an XOFF that the kernel has obeyed. */
void tty_resume_output(int fd);

/*
 * Like strerror(), but explains what EBUSY, ENOTTY, EINVAL and EOPNOTSUPP mean from these
 * functions.
 */
const char *tty_strerror(int error);

#endif
