#include "chiod/stdio/tty_wire.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <poll.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/log.h"
#include "common/loop.h"
#include "common/tty/rawmode.h"
#include "common/tty/tty.h"

#define INTERRUPT_KEY 003
#define INTERRUPT_COUNT 3
#define DRAIN_QUIET_MS 100
#define DRAIN_MAX SEC

static int flags[2]; /* of standard input and output, which the shell shares */
static void (*on_interrupt)(void);

static void make_raw(struct termios *modes)
{
	modes->c_iflag = modes->c_oflag = modes->c_lflag = 0;
}

/* Frames that were left unread must not become the shell's next command. */
static void on_modes(bool entering)
{
	for (int fd = STDIN_FILENO; fd <= STDOUT_FILENO; fd++)
		fcntl(fd, F_SETFL, flags[fd] | (entering ? O_NONBLOCK : 0));
	tcflush(STDIN_FILENO, TCIFLUSH);
}

void tty_wire_drain(void)
{
	usec until = loop_now() + DRAIN_MAX;
	char discarded[4096];

	while (loop_now() < until &&
	       poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, DRAIN_QUIET_MS) ==
		       1 &&
	       read(STDIN_FILENO, discarded, sizeof(discarded)) > 0)
		continue;
}

/* A PTY, a USB gadget and a hypervisor's console all report a speed that means nothing. */
static bool is_uart(void)
{
	struct serial_struct serial;

	return ioctl(STDIN_FILENO, TIOCGSERIAL, &serial) == 0 && serial.baud_base > 0;
}

bool tty_wire_prepare(struct link_config *config, bool has_baud)
{
	struct tty_format format = {.baud = has_baud ? config->baud : tty_speed(STDIN_FILENO),
				    .bits = 8,
				    .stop_bits = 1,
				    .flow = config->flow};
	bool log_shares_tty = isatty(STDERR_FILENO);

	for (int fd = STDIN_FILENO; fd <= STDOUT_FILENO; fd++)
		flags[fd] = fcntl(fd, F_GETFL);
	if (log_shares_tty)
		log_info("this terminal is now a link for bccterm; Ctrl-C three times ends it");
	if (!rawmode_enter(make_raw, on_modes) || ((has_baud || config->flow != TTY_FLOW_NONE) &&
						   tty_set_format(STDIN_FILENO, &format) < 0)) {
		int error = errno;

		rawmode_leave();
		log_warn("cannot set up the terminal: %s", tty_strerror(error));
		return false;
	}
	if (!has_baud && is_uart())
		config->baud = tty_speed(STDIN_FILENO);
	if (log_shares_tty) {
		int null = open("/dev/null", O_WRONLY);

		dup2(null, STDERR_FILENO);
		close(null);
	}
	return true;
}

/* Frames can hold any bytes, so only keys that arrive by themselves on a dead link count. */
static void watch_input(void *arg, const uint8_t *data, size_t len)
{
	static size_t count;
	struct efcl_stats stats;
	size_t keys = 0;

	while (keys < len && data[keys] == INTERRUPT_KEY)
		keys++;
	count = keys == len ? count + keys : 0;
	if (count < INTERRUPT_COUNT)
		return;
	link_stats(arg, &stats);
	if (!stats.up)
		on_interrupt();
}

struct wire *tty_wire_create(const struct link *link, void (*interrupted)(void))
{
	struct wire *wire = wire_create_pair(dup(STDIN_FILENO), dup(STDOUT_FILENO), "the terminal");

	on_interrupt = interrupted;
	wire_set_tap(wire, watch_input, (void *)link);
	return wire;
}
