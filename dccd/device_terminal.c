/* A serial device. Its presence is a call, or its carrier if the port says so. */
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
#include "dccd/parmrk.h"
#include "dccd/port.h"
#include "dccd/terminal.h"

#define RETRY_TIME (500 * MSEC) /* for a missing device, and with DTR down after a hang-up */
#define POLL_TIME (100 * MSEC)  /* for the modem lines, which can't be waited for in a loop */
#define READ_SIZE 4096
#define LAST_READS 32 /* to empty the driver; what they bring must fit the uplink */

struct device_terminal {
	struct terminal base;
	struct port *port;
	int fd; /* -1 while it is missing */
	struct event *timer;
	int error; /* as last logged */

	bool has_modem;
	bool counts_overruns;
	int overruns;
	struct parmrk parmrk;
};

static const struct {
	unsigned ours;
	int kernel;
} modem_inputs[] = {
	{MODEM_CD, TIOCM_CD},
	{MODEM_CTS, TIOCM_CTS},
	{MODEM_DSR, TIOCM_DSR},
	{MODEM_RI, TIOCM_RI},
};

static void drive(struct device_terminal *t, unsigned lines)
{
	ioctl(t->fd, lines & MODEM_DTR ? TIOCMBIS : TIOCMBIC, &(int){TIOCM_DTR});
	if (port_config(t->port)->format.flow != TTY_FLOW_RTSCTS)
		ioctl(t->fd, lines & MODEM_RTS ? TIOCMBIS : TIOCMBIC, &(int){TIOCM_RTS});
}

/* Has the kernel mark BREAK and damaged characters in what is read. */
static int mark_errors(int fd)
{
	struct termios modes;

	if (tcgetattr(fd, &modes) < 0)
		return -1;
	modes.c_iflag &= ~(tcflag_t)(IGNBRK | BRKINT | IGNPAR | ISTRIP);
	modes.c_iflag |= PARMRK | INPCK;
	return tcsetattr(fd, TCSANOW, &modes) < 0 ? -1 : tcflush(fd, TCIFLUSH);
}

/* Whether the driver's count of overruns has moved. */
static bool overran(struct device_terminal *t)
{
	struct serial_icounter_struct counts;
	int before = t->overruns;

	t->counts_overruns = t->counts_overruns && ioctl(t->fd, TIOCGICOUNT, &counts) == 0;
	if (t->counts_overruns)
		t->overruns = counts.overrun + counts.buf_overrun;
	return t->overruns != before;
}

static void report(struct device_terminal *t, int error)
{
	const struct port_config *config = port_config(t->port);

	/* Unplugging gives each of these in turn. */
	if (error == EIO || error == ENXIO || error == ENOENT)
		error = ENODEV;
	if (error != 0 && error != t->error)
		log_warn("port %s: %s: %s; will keep trying", config->name, config->device,
			 tty_strerror(error));
	else if (error == 0 && t->error != 0)
		log_notice("port %s: %s is back", config->name, config->device);
	t->error = error;
}

static void shut(struct device_terminal *t)
{
	if (port_in_call(t->port))
		port_end_call(t->port);
	port_modem(t->port, 0);
	if (t->fd >= 0)
		tty_close(t->fd);
	t->fd = -1;
	loop_at(t->timer, loop_now() + RETRY_TIME);
}

static void fail(struct device_terminal *t, int error)
{
	report(t, error);
	shut(t);
}

static bool open_device(struct device_terminal *t)
{
	const struct port_config *config = port_config(t->port);

	t->fd = reserve_check() == 0 ? tty_open(config->device, &config->format) : -1;
	if (t->fd < 0 || mark_errors(t->fd) < 0) {
		fail(t, errno);
		return false;
	}
	report(t, 0);
	t->has_modem = ioctl(t->fd, TIOCMGET, &(int){0}) == 0;
	t->counts_overruns = true;
	drive(t, port_outputs(t->port));
	return true;
}

static void on_text(void *arg, const uint8_t *text, size_t len)
{
	port_keys(arg, text, len);
}

static void on_error(void *arg, bool is_break)
{
	port_mark(arg, is_break ? CTL_CBREAK : CTL_SUB);
}

static ssize_t read_once(struct device_terminal *t)
{
	uint8_t buf[READ_SIZE];
	ssize_t len = read(t->fd, buf, sizeof(buf));

	if (len > 0)
		parmrk_feed(&t->parmrk, buf, len, on_text, on_error, t->port);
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
		/* A driver doesn't say where. A full one loses what follows its store. */
		read_rest(t);
		overran(t);
		port_mark(t->port, CTL_SUBI);
	}
}

static void follow_carrier(struct device_terminal *t, bool up)
{
	if (up && !port_in_call(t->port)) {
		t->parmrk = (struct parmrk){0};
		overran(t);
		port_begin_call(t->port, t->fd);
	} else if (!up && port_in_call(t->port)) {
		read_rest(t);
		port_end_call(t->port);
		tty_discard_output(t->fd);
		/* Or the last caller's XOFF would hold for the next. */
		tcflow(t->fd, TCOOFF);
		tcflow(t->fd, TCOON);
	} else if (!up) {
		tcflush(t->fd, TCIFLUSH); /* noise */
	}
}

static void device_review(struct terminal *terminal)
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
	port_modem(t->port, lines);
	follow_carrier(t, !port_config(t->port)->carrier || !t->has_modem || lines & MODEM_CD);
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	device_review(arg);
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

	drive(t, 0);
	shut(t);
}

static void device_drive(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	if (t->fd >= 0)
		drive(t, port_outputs(t->port));
}

static const char *device_configure(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	if (t->fd >= 0 && tty_set_format(t->fd, &port_config(t->port)->format) < 0)
		return tty_strerror(errno);
	device_drive(terminal);
	return NULL;
}

static void device_destroy(struct terminal *terminal)
{
	struct device_terminal *t = (struct device_terminal *)terminal;

	shut(t);
	loop_free(&t->timer);
	free(t);
}

struct terminal *device_terminal_create(struct port *port)
{
	static const struct terminal_ops ops = {
		.destroy = device_destroy,
		.configure = device_configure,
		.review = device_review,
		.read = device_read,
		.flush = device_flush,
		.hang_up = device_hang_up,
		.present = device_present,
		.drive = device_drive,
	};
	struct device_terminal *t = xcalloc(1, sizeof(*t));

	t->base.ops = &ops;
	t->port = port;
	t->fd = -1;
	t->timer = loop_timer(on_timer, t);
	device_review(&t->base);
	return &t->base;
}
