/* Tells Linux's serial drivers apart, where they behave differently and don't say so. */
#ifndef COMMON_TTY_DRIVER_H
#define COMMON_TTY_DRIVER_H

#include <stdbool.h>

enum driver_kind {
	DRIVER_PTY,
	/*
	 * The kernel's serial core. Its calls don't wait for hardware, and XOFF stops its
	 * output.
	 */
	DRIVER_UART,
	/* A USB serial adapter other than cdc-acm. It may flag a whole packet for one error. */
	DRIVER_USB_SERIAL,
	DRIVER_OTHER,
};

enum driver_kind driver_kind(int fd);

/* Whether a call to the driver can wait for the hardware, and whether it ignores XOFF. */
static inline bool driver_is_remote(enum driver_kind kind)
{
	return kind != DRIVER_PTY && kind != DRIVER_UART;
}

/* Whether the device has no speed or format at all, as a USB gadget or a hypervisor's console. */
bool driver_is_speedless(int fd);

/*
 * The speed that the chip makes once `baud` has been set, since some drivers report back whatever
 * they were asked. It returns `baud` if nothing better is known. `*certain` is false if the chip
 * may have a finer divider than its driver shows.
 */
unsigned driver_true_speed(int fd, unsigned baud, bool *certain);
/* Whether a UART at one speed can talk to one at the other. */
bool driver_speeds_agree(unsigned made, unsigned asked);

#endif
