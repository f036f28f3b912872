#include "dccd/terminal/device_terminal.h"

#include <errno.h>
#include <linux/serial.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/reserve.h"
#include "common/tty/driver.h"
#include "common/tty/guard.h"
#include "common/tty/opener.h"
#include "common/xalloc.h"
#include "dccd/terminal/modem_lines.h"
#include "dccd/terminal/parmrk.h"

/* How often to try a missing device, and how long DTR stays down after a hang-up. */
#define RETRY_TIME (500 * MSEC)
#define POLL_TIME (100 * MSEC) /* how often to poll the modem lines; epoll can't watch them */
#define ANSWER_TIME (4 * MSEC) /* how soon to look for a USB adapter's answer to a poll */
#define READ_SIZE 4096         /* also the most that the kernel counts for FIONREAD, plus 1 */
/* More than the kernel holds of a device's input, which is 644 KiB, when PARMRK has doubled it. */
#define KERNEL_INPUT_MAX (1300u << 10)
/* When we obey XOFF ourselves we send at this share of the line, to keep the driver empty. */
#define XOFF_PACE 0.98
/* The most reads with which to empty the driver. What they return must fit in the uplink. */
#define LAST_READS 32

struct device_terminal {
	struct terminal base;
	int fd; /* -1 while the device is closed */
	struct event *timer;
	int error; /* the errno last logged, or 0 */

	struct opener *opener;
	struct guard *guard;
	struct tty_format format; /* what the device has been given */
	bool speedless, by_packet;
	bool obeys_xoff, held; /* see tty_leaves_flow_keys() */

	struct modem_lines *modem;
	enum modem_reading reading; /* the latest */
	unsigned inputs, outputs;   /* as last read, and as last set */
	int noise; /* the bytes of input that were waiting when the present reading began */
	bool failure_logged;

	bool counts_overruns;
	int overruns;
	size_t overrun_within; /* an overrun lies at most this far ahead in the input; 0 if none */
	struct parmrk parmrk;
};

static bool in_call(const struct device_terminal *t)
{
	return t->base.user->in_call(t->base.arg);
}

/* Changes those of DTR and RTS that are in `which`. With RTS/CTS, RTS is the driver's. */
static void set_modem_lines(struct device_terminal *t, unsigned which, unsigned lines)
{
	if (t->format.flow == TTY_FLOW_RTSCTS)
		which &= ~MODEM_RTS;
	t->outputs = lines;
	modem_lines_set(t->modem, which, lines);
}

/* Makes the kernel flag BREAK and damaged characters in the input, for parmrk.c to decode. */
static int mark_errors(int fd)
{
	struct termios modes;

	if (tcgetattr(fd, &modes) < 0)
		return -1;
	modes.c_iflag &= ~(tcflag_t)(IGNBRK | BRKINT | IGNPAR | ISTRIP);
	modes.c_iflag |= PARMRK | INPCK;
	return tcsetattr(fd, TCSANOW, &modes) < 0 ? -1 : tcflush(fd, TCIFLUSH);
}

/* Whether the driver has counted an overrun since the last call. */
static bool overran(struct device_terminal *t)
{
	struct serial_icounter_struct counts;
	int before = t->overruns;

	t->counts_overruns = t->counts_overruns && ioctl(t->fd, TIOCGICOUNT, &counts) == 0;
	if (t->counts_overruns)
		t->overruns = counts.overrun + counts.buf_overrun;
	return t->overruns != before;
}

static void log_state(struct device_terminal *t, int error)
{
	const struct port_config *config = t->base.config;

	/* Unplugging a device causes each of these errors in turn. Log them as one. */
	if (error == EIO || error == ENXIO || error == ENOENT)
		error = ENODEV;
	if (error != 0 && error != t->error)
		log_warn("port %s: %s: %s; will keep trying", config->name, config->device,
			 opener_strerror(t->opener, error));
	else if (error == 0 && t->error != 0)
		log_notice("port %s: %s is back", config->name, config->device);
	t->error = error;
}

static void close_device(struct device_terminal *t)
{
	if (in_call(t))
		t->base.user->end_call(t->base.arg);
	t->base.user->modem_inputs(t->base.arg, 0);
	guard_destroy(t->guard);
	modem_lines_destroy(t->modem);
	if (t->fd >= 0)
		tty_close(t->fd);
	opener_release(t->opener);
	t->fd = -1;
	t->guard = NULL;
	t->modem = NULL;
	t->inputs = 0;
	loop_at(t->timer, loop_now() + RETRY_TIME);
}

static void fail(struct device_terminal *t, int error)
{
	log_state(t, error);
	close_device(t);
}

static bool open_device(struct device_terminal *t)
{
	const struct port_config *config = t->base.config;
	struct opener_result opened = {.fd = -1};
	int error = reserve_check() == 0
			    ? opener_try(t->opener, config->device, &config->format, &opened)
			    : errno;

	t->fd = opened.fd;
	if (error != 0 || mark_errors(t->fd) < 0) {
		fail(t, error != 0 ? error : errno);
		return false;
	}
	log_state(t, 0);
	t->guard = guard_create(t->fd, config->device, "port", config->name);
	t->format = config->format;
	t->speedless = opened.speedless;
	t->by_packet = driver_kind(t->fd) == DRIVER_USB_SERIAL;
	t->modem = modem_lines_create(t->fd);
	t->reading = MODEM_READING_GOOD;
	t->failure_logged = false;
	t->counts_overruns = true;
	set_modem_lines(t, MODEM_DTR | MODEM_RTS, t->base.user->modem_outputs(t->base.arg));
	return true;
}

static void throttle(struct device_terminal *t)
{
	const struct tty_format *f = &t->format;
	unsigned bits = 1 + f->bits + (f->parity != TTY_PARITY_NONE) + f->stop_bits;
	double cps = t->obeys_xoff && !t->speedless ? XOFF_PACE * f->baud / bits : 0;

	t->base.user->throttle(t->base.arg, cps, t->held);
}

static void update_flow(struct device_terminal *t)
{
	t->obeys_xoff = tty_leaves_flow_keys(t->fd);
	t->held &= t->obeys_xoff;
	if (in_call(t))
		throttle(t);
}

static void on_text(void *arg, uint8_t *text, size_t len)
{
	struct device_terminal *t = arg;

	if (t->obeys_xoff) {
		len = tty_take_flow_keys(text, len, &t->held);
		throttle(t);
	}
	if (len > 0)
		t->base.user->keys(t->base.arg, text, len);
}

static void on_error(void *arg, bool is_break)
{
	const struct terminal *t = arg;

	t->user->mark(t->arg, is_break ? CTL_CBREAK : CTL_SUB);
}

static ssize_t read_once(struct device_terminal *t)
{
	static const struct parmrk_user user = {on_text, on_error};
	uint8_t buf[READ_SIZE];
	ssize_t len = read(t->fd, buf, sizeof(buf));

	if (len > 0)
		parmrk_feed(&t->parmrk, buf, len, &user, t);
	return len;
}

static void read_rest(struct device_terminal *t)
{
	for (int i = 0; i < LAST_READS && read_once(t) > 0; i++)
		continue;
}

static bool has_input(const struct device_terminal *t)
{
	return poll(&(struct pollfd){.fd = t->fd, .events = POLLIN}, 1, 0) > 0;
}

/*
 * The driver counts overruns, and doesn't say where they were. What was lost came after all that it
 * held then, so the mark waits until that has been read.
 */
static void mark_overrun(struct device_terminal *t, size_t just_read)
{
	bool passed = t->overrun_within > 0 && just_read >= t->overrun_within;

	t->overrun_within = passed || t->overrun_within == 0 ? 0 : t->overrun_within - just_read;
	if (overran(t) && t->overrun_within == 0)
		t->overrun_within = KERNEL_INPUT_MAX;
	if (t->overrun_within > 0 && !has_input(t)) {
		t->overrun_within = 0;
		passed = true;
	}
	if (passed)
		t->base.user->mark(t->base.arg, CTL_SUBI);
}

static void device_read(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;
	ssize_t len = read_once(t);

	if (len == 0 || (len < 0 && errno != EAGAIN && errno != EINTR))
		fail(t, len == 0 ? ENODEV : errno);
	else
		mark_overrun(t, len > 0 ? (size_t)len : 0);
}

/* Input without carrier is line noise. But the carrier may have come since the driver was asked. */
static void discard_noise(struct device_terminal *t)
{
	uint8_t buf[READ_SIZE];

	if (t->noise >= READ_SIZE - 1 || (t->noise > 0 && read(t->fd, buf, t->noise) < 0))
		tcflush(t->fd, TCIFLUSH);
	t->noise = 0;
}

static void follow_carrier(struct device_terminal *t, bool up)
{
	if (up && !in_call(t)) {
		t->parmrk = (struct parmrk){.by_packet = t->by_packet};
		t->overrun_within = 0;
		t->held = false;
		overran(t);
		t->base.user->begin_call(t->base.arg, &t->base, t->fd, false);
		update_flow(t);
	} else if (!up && in_call(t)) {
		read_rest(t);
		t->base.user->end_call(t->base.arg);
		tty_discard_output(t->fd);
		tty_resume_output(t->fd); /* or the last caller's XOFF would block the next call */
	} else if (!up) {
		discard_noise(t);
	}
}

/* If the driver fails or is stuck, the lines are taken to be as they were. */
static void read_modem_lines(struct device_terminal *t, usec limit)
{
	const struct port_config *config = t->base.config;

	if (t->reading == MODEM_READING_NONE)
		return;
	if (t->reading != MODEM_READING_WAIT &&
	    (in_call(t) || ioctl(t->fd, FIONREAD, &t->noise) < 0))
		t->noise = 0;
	t->reading = modem_lines_read(t->modem, limit, &t->inputs);
	t->base.user->modem_inputs(t->base.arg, t->inputs);
	if (t->failure_logged ||
	    (t->reading != MODEM_READING_FAILED && !modem_lines_stuck(t->modem)))
		return;
	log_warn("port %s: can't read the modem lines of %s; going on with the last that were read",
		 config->name, config->device);
	t->failure_logged = true;
}

static usec next_check(const struct device_terminal *t, bool polling)
{
	if (t->reading == MODEM_READING_WAIT && !modem_lines_stuck(t->modem))
		return ANSWER_TIME;
	return polling && t->reading != MODEM_READING_NONE ? POLL_TIME : GUARD_INTERVAL;
}

static void device_check(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;
	bool carrier = t->base.config->carrier;
	bool polling = carrier || t->base.user->modem_watched(t->base.arg);

	if (t->fd < 0 && !open_device(t))
		return;
	if (!guard_check(t->guard, loop_now())) {
		fail(t, ENODEV);
		return;
	}
	modem_lines_resume(t->modem);
	if (polling || t->reading == MODEM_READING_WAIT)
		read_modem_lines(t, 0);
	loop_at(t->timer, loop_now() + next_check(t, polling));
	if (!carrier || t->reading == MODEM_READING_NONE)
		follow_carrier(t, true);
	else if (t->reading == MODEM_READING_GOOD)
		follow_carrier(t, t->inputs & MODEM_CD);
}

static void device_read_modem(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	if (t->fd >= 0)
		read_modem_lines(t, MODEM_LINES_PATIENCE);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	device_check(arg);
}

static bool device_present(const struct terminal *terminal)
{
	return ((const struct device_terminal *)terminal)->fd >= 0;
}

static void device_flush(struct terminal *terminal, int which)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	if (which == TCIFLUSH) {
		tcflush(t->fd, TCIFLUSH);
		t->overrun_within = 0;
	} else {
		tty_discard_output(t->fd);
	}
}

static void device_hang_up(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	set_modem_lines(t, MODEM_DTR | MODEM_RTS, 0);
	close_device(t);
}

static void device_update_modem(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;
	unsigned lines = t->base.user->modem_outputs(t->base.arg);

	if (t->fd >= 0)
		set_modem_lines(t, lines ^ t->outputs, lines);
}

static const char *device_configure(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;
	const struct tty_format *format = &t->base.config->format;
	bool had_rts = t->format.flow != TTY_FLOW_RTSCTS;

	if (t->fd < 0)
		return NULL;
	if (!tty_format_equal(format, &t->format)) {
		if (modem_lines_stuck(t->modem))
			return tty_strerror(ETIMEDOUT);
		if (guard_set_format(t->guard, format) < 0)
			return tty_strerror(errno);
		t->format = *format;
		update_flow(t);
	}
	if (!had_rts)
		set_modem_lines(t, MODEM_RTS, t->outputs);
	device_update_modem(terminal);
	return NULL;
}

static void device_destroy(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	close_device(t);
	opener_destroy(t->opener);
	loop_free(&t->timer);
	free(t);
}

struct terminal *device_terminal_create(const struct port_config *config,
					const struct terminal_user *user, void *arg)
{
	static const struct terminal_ops ops = {
		.destroy = device_destroy,
		.configure = device_configure,
		.check = device_check,
		.read = device_read,
		.flush = device_flush,
		.hang_up = device_hang_up,
		.present = device_present,
		.update_modem = device_update_modem,
		.read_modem = device_read_modem,
	};
	struct device_terminal *t = xcalloc(1, sizeof(*t));

	t->base = (struct terminal){&ops, config, user, arg};
	t->fd = -1;
	t->opener = opener_create();
	t->timer = loop_timer(on_timer, t);
	device_check(&t->base);
	return &t->base;
}
