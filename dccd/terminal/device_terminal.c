#include "dccd/terminal/device_terminal.h"

#include <errno.h>
#include <linux/serial.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/reserve.h"
#include "common/xalloc.h"
#include "dccd/terminal/parmrk.h"

/* How often to try a missing device, and how long DTR stays down after a hang-up. */
#define RETRY_TIME (500 * MSEC)
#define POLL_TIME (100 * MSEC) /* how often to poll the modem lines; epoll can't watch them */
#define READ_SIZE 4096
/* The most reads with which to empty the driver. What they return must fit in the uplink. */
#define LAST_READS 32

struct device_terminal {
	struct terminal base;
	int fd; /* -1 while the device is closed */
	struct event *timer;
	int error; /* the errno last logged, or 0 */

	bool has_modem;
	bool counts_overruns;
	int overruns;
	struct parmrk parmrk;
};

static bool in_call(const struct device_terminal *t)
{
	return t->base.user->in_call(t->base.arg);
}

static const struct {
	unsigned ours;
	int kernel;
} modem_inputs[] = {
	{MODEM_CD, TIOCM_CD},
	{MODEM_CTS, TIOCM_CTS},
	{MODEM_DSR, TIOCM_DSR},
	{MODEM_RI, TIOCM_RI},
};

static void set_modem_lines(struct device_terminal *t, unsigned lines)
{
	ioctl(t->fd, lines & MODEM_DTR ? TIOCMBIS : TIOCMBIC, &(int){TIOCM_DTR});
	if (t->base.config->format.flow != TTY_FLOW_RTSCTS)
		ioctl(t->fd, lines & MODEM_RTS ? TIOCMBIS : TIOCMBIC, &(int){TIOCM_RTS});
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
			 tty_strerror(error));
	else if (error == 0 && t->error != 0)
		log_notice("port %s: %s is back", config->name, config->device);
	t->error = error;
}

static void close_device(struct device_terminal *t)
{
	if (in_call(t))
		t->base.user->end_call(t->base.arg);
	t->base.user->modem_inputs(t->base.arg, 0);
	if (t->fd >= 0)
		tty_close(t->fd);
	t->fd = -1;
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

	t->fd = reserve_check() == 0 ? tty_open(config->device, &config->format) : -1;
	if (t->fd < 0 || mark_errors(t->fd) < 0) {
		fail(t, errno);
		return false;
	}
	log_state(t, 0);
	t->has_modem = ioctl(t->fd, TIOCMGET, &(int){0}) == 0;
	t->counts_overruns = true;
	set_modem_lines(t, t->base.user->modem_outputs(t->base.arg));
	return true;
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	const struct terminal *t = arg;

	t->user->keys(t->arg, text, len);
}

static void on_error(void *arg, bool is_break)
{
	const struct terminal *t = arg;

	t->user->mark(t->arg, is_break ? CTL_CBREAK : CTL_SUB);
}

static ssize_t read_once(struct device_terminal *t)
{
	uint8_t buf[READ_SIZE];
	ssize_t len = read(t->fd, buf, sizeof(buf));

	if (len > 0)
		parmrk_feed(&t->parmrk, buf, len, on_text, on_error, &t->base);
	return len;
}

static void read_rest(struct device_terminal *t)
{
	for (int i = 0; i < LAST_READS && read_once(t) > 0; i++)
		continue;
}

static void device_read(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;
	ssize_t len = read_once(t);

	if (len == 0 || (len < 0 && errno != EAGAIN && errno != EINTR)) {
		fail(t, len == 0 ? ENODEV : errno);
	} else if (overran(t)) {
		/*
		 * The driver doesn't say where characters were lost. A full buffer loses those
		 * that come after its contents, so put the mark there.
		 */
		read_rest(t);
		overran(t);
		t->base.user->mark(t->base.arg, CTL_SUBI);
	}
}

static void follow_carrier(struct device_terminal *t, bool up)
{
	if (up && !in_call(t)) {
		t->parmrk = (struct parmrk){0};
		overran(t);
		t->base.user->begin_call(t->base.arg, &t->base, t->fd, false);
	} else if (!up && in_call(t)) {
		read_rest(t);
		t->base.user->end_call(t->base.arg);
		tty_discard_output(t->fd);
		/* Restart output, or the last caller's XOFF would block the next call. */
		tcflow(t->fd, TCOOFF);
		tcflow(t->fd, TCOON);
	} else if (!up) {
		tcflush(t->fd, TCIFLUSH); /* input without carrier is line noise */
	}
}

static void device_check(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;
	unsigned lines = 0;
	int bits = 0;

	if (t->fd < 0 && !open_device(t))
		return;
	if (t->has_modem) {
		if (ioctl(t->fd, TIOCMGET, &bits) < 0) {
			fail(t, errno);
			return;
		}
		loop_at(t->timer, loop_now() + POLL_TIME);
	}
	for (size_t i = 0; i < NELEM(modem_inputs); i++)
		lines |= bits & modem_inputs[i].kernel ? modem_inputs[i].ours : 0;
	t->base.user->modem_inputs(t->base.arg, lines);
	follow_carrier(t, !t->base.config->carrier || !t->has_modem || lines & MODEM_CD);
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
	int fd = ((struct device_terminal *)terminal)->fd;

	if (which == TCIFLUSH)
		tcflush(fd, TCIFLUSH);
	else
		tty_discard_output(fd);
}

static void device_hang_up(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	set_modem_lines(t, 0);
	close_device(t);
}

static void device_update_modem(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	if (t->fd >= 0)
		set_modem_lines(t, t->base.user->modem_outputs(t->base.arg));
}

static const char *device_configure(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	if (t->fd >= 0 && tty_set_format(t->fd, &t->base.config->format) < 0)
		return tty_strerror(errno);
	device_update_modem(terminal);
	return NULL;
}

static void device_destroy(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	close_device(t);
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
	};
	struct device_terminal *t = xcalloc(1, sizeof(*t));

	t->base = (struct terminal){&ops, config, user, arg};
	t->fd = -1;
	t->timer = loop_timer(on_timer, t);
	device_check(&t->base);
	return &t->base;
}
