#include "chiod/pty/pty_input.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "chiod/pty/modes.h"

static void on_writable(evutil_socket_t fd, short what, void *arg)
{
	struct pty_input *in = arg;
	bool allowed = in->user->may_write(in->arg);

	while (allowed && in->input->len > 0 &&
	       queue_write(in->input, in->pty->master, in->input->len) > 0)
		in->last_write = loop_now();
	if (allowed && in->input->len > 0 && errno != EAGAIN)
		queue_clear(in->input);
	loop_enable(in->writable, allowed && in->input->len > 0);
	in->user->written(in->arg);
}

void pty_input_kick(struct pty_input *in)
{
	loop_soon(in->soon);
}

void pty_input_flush(struct pty_input *in)
{
	queue_clear(in->input);
	tcflush(in->pty->slave, TCIFLUSH);
	ptypair_ignore_flushes(in->pty, TIOCPKT_FLUSHREAD);
	in->quoted = false;
	pty_input_kick(in);
}

/*
 * Delivers an interrupt key. The kernel then flushes the slave's queues. This flushes the
 * others: ours, the DCC's, and the output that has already reached the master.
 */
static void interrupt(struct pty_input *in, uint8_t key)
{
	uint8_t packet[PTY_READ_SIZE];
	int stale = 0;
	size_t len;

	pty_input_flush(in);
	ioctl(in->pty->master, FIONREAD, &stale);
	if (write(in->pty->master, &key, 1) != 1)
		queue_put(in->input, &key, 1);
	ptypair_has_input(in->pty); /* makes the kernel act on the key now */
	while (stale > 0 &&
	       (len = ptypair_read(in->pty, packet, MIN(stale, PTY_READ_SIZE - 1))) > 0)
		stale -= (int)len;
	ptypair_ignore_flushes(in->pty, TIOCPKT_FLUSHREAD | TIOCPKT_FLUSHWRITE);
	in->user->flushed(in->arg);
}

void pty_input_keys(struct pty_input *in, const uint8_t *keys, size_t len)
{
	const struct termios *modes = &in->pty->modes;
	uint8_t start = modes_flow_keys(modes);
	size_t i = 0, plain;

	/* The start key would wait behind input that a program stopped in write() isn't reading. */
	if (in->pty->stopped && start != 0 && in->input->len > 0 &&
	    memchr(keys, start, len) != NULL)
		ptypair_restart(in->pty);
	if (modes_may_interrupt(modes, keys, len))
		ptypair_refresh(in->pty);
	while ((plain = modes_find_interrupt(modes, &in->quoted, keys + i, len - i)) < len - i) {
		interrupt(in, keys[i + plain]);
		i += plain + 1;
	}
	queue_put(in->input, keys + i, len - i);
	pty_input_kick(in);
}

bool pty_input_interrupt(struct pty_input *in, uint8_t key)
{
	ptypair_refresh(in->pty);
	if (modes_find_interrupt(&in->pty->modes, &(bool){false}, &key, 1) != 0)
		return false;
	interrupt(in, key);
	return true;
}

void pty_input_break(struct pty_input *in)
{
	const struct ptypair *pty = in->pty;

	ptypair_refresh(in->pty);
	if (pty->modes.c_iflag & IGNBRK)
		return;
	if (!(pty->modes.c_iflag & BRKINT)) {
		queue_put(in->input, "", 1);
		pty_input_kick(in);
	} else if (pty->modes.c_lflag & NOFLSH) {
		ioctl(pty->master, TIOCSIG, SIGINT);
	} else {
		/* Output is held, or a flood would fill the PTY again before the signal came. */
		tcflow(pty->slave, TCOOFF);
		pty_input_flush(in);
		tcflush(pty->master, TCIFLUSH);
		ioctl(pty->master, TIOCSIG, SIGINT);
		tcflow(pty->slave, TCOON);
		in->user->flushed(in->arg);
	}
}

void pty_input_start(struct pty_input *in, struct ptypair *pty, struct queue *input,
		     const struct pty_input_user *user, void *arg)
{
	*in = (struct pty_input){.pty = pty, .input = input, .user = user, .arg = arg};
	in->writable = loop_watch(pty->master, EV_WRITE | EV_ET, on_writable, in);
	in->soon = loop_timer(on_writable, in);
}

void pty_input_finish(struct pty_input *in)
{
	loop_free(&in->writable);
	loop_free(&in->soon);
}
