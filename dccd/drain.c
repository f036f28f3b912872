#include "dccd/drain.h"

#include <sys/ioctl.h>
#include <sys/param.h>

#include "common/tty/driver.h"

#define POLL_MIN MSEC
#define POLL_MAX (20 * MSEC)
#define CHIP_MAX 512         /* the most characters that an adapter is taken to hold */
#define USB_DELAY (2 * MSEC) /* from a write until an adapter starts to send it */
#define STALL_TIME (3 * SEC) /* beyond the time that CHIP_MAX characters take */

/* The time that the port takes to send `len` characters. A PTY takes none. */
static usec sending_time(const struct port_config *config, size_t len)
{
	const struct tty_format *f = &config->format;
	unsigned bits = 1 + f->bits + (f->parity != TTY_PARITY_NONE) + f->stop_bits;

	return config->device != NULL ? (usec)((double)len * bits * SEC / f->baud) : 0;
}

void drain_wrote(struct drain *d, const struct port_config *config, size_t len, usec now)
{
	if (config->device != NULL)
		d->sent_by = MAX(d->sent_by, now + USB_DELAY) + sending_time(config, len);
	d->unsent = -1;
}

void drain_discarded(struct drain *d)
{
	d->unsent = -1; /* so that the drop isn't taken for output that has reached the chip */
}

static usec poll_at(usec wanted, usec now)
{
	return MIN(MAX(wanted, now + POLL_MIN), now + POLL_MAX);
}

usec drain_check(struct drain *d, const struct port_config *config, int fd, bool patient, usec now)
{
	usec chip_time = sending_time(config, CHIP_MAX);
	int unsent = 0, status = 0;
	bool reported;

	if (d->sent_by == 0)
		return 0;
	ioctl(fd, TIOCOUTQ, &unsent);
	if (unsent != d->unsent) {
		/* Flow control may have held back what has only now reached the chip. */
		if (unsent == 0 && d->unsent > 0)
			d->sent_by = MAX(d->sent_by, now + sending_time(config, d->unsent));
		d->unsent = unsent;
		d->moved_at = now;
	}
	if (unsent > 0 && !patient && now - d->moved_at >= chip_time + STALL_TIME)
		return 0;
	if (unsent > 0)
		return poll_at(now + sending_time(config, unsent), now);

	/* A report that the chip is busy is believed only for so long: some never say otherwise. */
	/* A USB adapter isn't asked, since a wedged one would hold up the loop. */
	reported = !driver_is_remote(driver_kind(fd)) && ioctl(fd, TIOCSERGETLSR, &status) == 0;
	d->sent_by = MIN(d->sent_by, d->moved_at + chip_time + USB_DELAY);
	if (reported ? !(status & TIOCSER_TEMT) && now < d->moved_at + chip_time + POLL_MAX
		     : now < d->sent_by)
		return poll_at(d->sent_by, now);
	d->sent_by = 0;
	return 0;
}
