#include "chiod/pty/pty_input.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "chiod/pty/modes.h"

static void on_feed(evutil_socket_t fd, short what, void *arg)
{
	struct pty_input *f = arg;

	while (f->input->len > 0 && queue_write(f->input, f->pty->master, f->input->len) > 0)
		f->last_fed = loop_now();
	if (f->input->len > 0 && errno != EAGAIN)
		queue_clear(f->input);
	loop_enable(f->writable, f->input->len > 0);
	f->user->fed(f->arg);
}

void pty_input_kick(struct pty_input *f)
{
	loop_soon(f->soon);
}

void pty_input_flush(struct pty_input *f)
{
	queue_clear(f->input);
	tcflush(f->pty->slave, TCIFLUSH);
	f->quoted = false;
	pty_input_kick(f);
}

/*
 * The kernel discards the queues that it counts as the terminal's. This discards
 * the others: ours, the DCC's, and what has already reached the master.
 */
static void interrupt(struct pty_input *f, uint8_t key)
{
	uint8_t packet[PTY_READ_SIZE];
	int stale = 0;
	size_t len;

	pty_input_flush(f);
	ioctl(f->pty->master, FIONREAD, &stale);
	if (write(f->pty->master, &key, 1) != 1)
		queue_put(f->input, &key, 1);
	ptypair_has_input(f->pty);
	while (stale > 0 && (len = ptypair_read(f->pty, packet, MIN(stale, PTY_READ_SIZE - 1))) > 0)
		stale -= (int)len;
	f->user->flushed(f->arg);
}

/* Returns how many keys at the start have been dealt with by pty_input_attention(). */
static size_t skip_overtaken(struct pty_input *f, const uint8_t *keys, size_t len)
{
	const uint8_t *key;

	if (f->awaited == 0)
		return 0;
	key = memchr(keys, f->awaited, len);
	if (key == NULL)
		return len;
	f->awaited = 0;
	return key + 1 - keys;
}

void pty_input_keys(struct pty_input *f, const uint8_t *keys, size_t len)
{
	const struct termios *modes = &f->pty->modes;
	uint8_t start = modes_flow_keys(modes);
	size_t i = skip_overtaken(f, keys, len), plain;

	/* The start key would wait behind input that a program stopped in write() isn't reading. */
	if (f->pty->stopped && start != 0 && f->input->len > 0 && memchr(keys, start, len) != NULL)
		ptypair_restart(f->pty);
	if (modes_may_interrupt(modes, keys, len))
		ptypair_refresh(f->pty);
	while ((plain = modes_find_interrupt(modes, &f->quoted, keys + i, len - i)) < len - i) {
		interrupt(f, keys[i + plain]);
		i += plain + 1;
	}
	queue_put(f->input, keys + i, len - i);
	pty_input_kick(f);
}

bool pty_input_attention(struct pty_input *f, uint8_t key)
{
	bool interrupts;

	ptypair_refresh(f->pty);
	interrupts = modes_find_interrupt(&f->pty->modes, &(bool){false}, &key, 1) == 0;
	/* The DCC drops its backlog up to the last key that it has told of, whichever that is. */
	if (interrupts || f->awaited != 0)
		f->awaited = key;
	if (interrupts)
		interrupt(f, key);
	return interrupts;
}

void pty_input_break(struct pty_input *f)
{
	const struct ptypair *pty = f->pty;

	ptypair_refresh(f->pty);
	if (pty->modes.c_iflag & IGNBRK)
		return;
	if (!(pty->modes.c_iflag & BRKINT)) {
		queue_put(f->input, "", 1);
		pty_input_kick(f);
	} else if (pty->modes.c_lflag & NOFLSH) {
		ioctl(pty->master, TIOCSIG, SIGINT);
	} else {
		/* Output is held, or a flood would fill the PTY again before the signal came. */
		tcflow(pty->slave, TCOOFF);
		pty_input_flush(f);
		tcflush(pty->master, TCIFLUSH);
		ioctl(pty->master, TIOCSIG, SIGINT);
		tcflow(pty->slave, TCOON);
		f->user->flushed(f->arg);
	}
}

void pty_input_detach(struct pty_input *f)
{
	f->awaited = 0;
	pty_input_kick(f);
}

void pty_input_start(struct pty_input *f, struct ptypair *pty, struct queue *input,
		     const struct pty_input_user *user, void *arg)
{
	*f = (struct pty_input){.pty = pty, .input = input, .user = user, .arg = arg};
	f->writable = loop_watch(pty->master, EV_WRITE | EV_ET, on_feed, f);
	f->soon = loop_timer(on_feed, f);
}

void pty_input_finish(struct pty_input *f)
{
	loop_free(&f->writable);
	loop_free(&f->soon);
}
