#include "chiod/pty/pty_program.h"

#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "chiod/pty/hangup.h"
#include "chiod/pty/modes.h"
#include "chiod/pty/pty_ldisc.h"
#include "common/log.h"

#define OUTPUT_FULL (32u << 10) /* stop reading the PTY when this much output is waiting */
#define OUTPUT_LOW (16u << 10)  /* and start again when it has fallen to this */
#define SHORT_READ 64           /* after a read this small, another would probably find nothing */
#define DRAIN_READS 64          /* enough reads to empty a full PTY */

/* Sends a signal to the DCC, unless it already has this value. */
static void tell(struct pty_program *p, enum signal_kind kind, uint32_t *told, uint32_t value)
{
	if (value != *told && p->line->in_call) {
		line_signal(p->line, kind, value);
		*told = value;
	}
}

static void tell_all(struct pty_program *p, uint32_t interrupt_keys, uint32_t flow_keys,
		     bool stopped)
{
	tell(p, SIGNAL_INTERRUPT_KEYS, &p->interrupt_keys, interrupt_keys);
	tell(p, SIGNAL_FLOW_KEYS, &p->flow_keys, flow_keys);
	tell(p, SIGNAL_STOP, &p->stopped, stopped);
}

/* Brings the DCC and local echo into line with the PTY's modes. */
static void follow_pty(void *arg)
{
	struct pty_program *p = arg;
	const struct ptypair *pty = p->pty;

	if (p->ldisc != NULL) {
		pty_ldisc_follow(p->ldisc, NULL);
		/* A discipline translates keys, so the DCC can't recognise the special ones. */
		tell_all(p, 0, 0, pty->stopped);
	} else {
		tell_all(p, modes_interrupt_keys(&pty->modes), modes_flow_keys(&pty->modes),
			 pty->stopped);
		local_echo_follow(&p->echo);
	}
	if (p->hooks != NULL)
		p->hooks->modes(p->hooks_arg);
	pty_input_kick(&p->writer);
}

static void resize(struct pty_program *p)
{
	unsigned rows, cols;

	line_size(p->line, &rows, &cols);
	ioctl(p->pty->master, TIOCSWINSZ, &(struct winsize){.ws_row = rows, .ws_col = cols});
	follow_pty(p);
}

static size_t output_backlog(const struct pty_program *p)
{
	return queue_weight(&p->line->output) +
	       (p->ldisc != NULL ? pty_ldisc_output_weight(p->ldisc) : 0);
}

static bool output_full(const struct pty_program *p)
{
	size_t ahead = p->line->in_call ? channel_read_ahead(p->line->channel) : 0;

	return output_backlog(p) >= MAX(OUTPUT_FULL, ahead);
}

/* Lets local echo or the discipline react, after any input or output has moved. */
static void settle(struct pty_program *p)
{
	size_t before = p->input.len;

	if (p->ldisc == NULL) {
		local_echo_update(&p->echo);
		return;
	}
	pty_ldisc_settle(p->ldisc);
	if (p->input.len > before)
		pty_input_kick(&p->writer);
}

void pty_program_output(struct pty_program *p, const uint8_t *data, size_t len)
{
	if (len > 0 && p->ldisc != NULL)
		pty_ldisc_output(p->ldisc, data, len);
	else if (len > 0)
		local_echo_output(&p->echo, data, len);
}

static size_t read_output(struct pty_program *p)
{
	uint8_t packet[PTY_READ_SIZE];
	size_t len = ptypair_read(p->pty, packet, sizeof(packet) - 1);

	if (p->hooks != NULL)
		p->hooks->output(p->hooks_arg, packet + 1, len);
	else
		pty_program_output(p, packet + 1, len);
	return len;
}

static void check_flushes(struct pty_program *p)
{
	if (p->hooks != NULL)
		p->hooks->check_flushes(p->hooks_arg);
}

/* It is safe to stop at a short read: that emptied the master, so more output is a new edge. */
static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct pty_program *p = arg;

	if (p->throttled) {
		ptypair_check_flow(p->pty);
		check_flushes(p);
		return;
	}
	loop_note_active(p->pty->master);
	while (read_output(p) > SHORT_READ && !output_full(p))
		continue;
	p->throttled = output_full(p);
	settle(p);
}

/* Even after a flush there may be no room, since that leaves the marks. */
static void unthrottle_if_room(struct pty_program *p)
{
	if (!p->throttled || output_backlog(p) > OUTPUT_LOW)
		return;
	loop_soon(p->readable);
	p->throttled = false;
}

void pty_program_drain(struct pty_program *p)
{
	for (int i = 0; i < DRAIN_READS && read_output(p) > 0; i++)
		continue;
}

void pty_program_progress(struct program *program)
{
	struct pty_program *p = (struct pty_program *)program;

	if (p->pty == NULL)
		return;
	settle(p);
	unthrottle_if_room(p);
}

void pty_program_offer(struct pty_program *p)
{
	line_offer(p->line, PTY_INPUT_MAX,
		   p->input.len + (p->ldisc != NULL ? pty_ldisc_input_weight(p->ldisc) : 0));
}

static bool may_write(void *arg)
{
	const struct pty_program *p = arg;

	return p->hooks == NULL || p->hooks->may_write(p->hooks_arg);
}

static void on_written(void *arg)
{
	pty_program_progress(arg);
	pty_program_offer(arg);
}

static void on_flushed(void *arg)
{
	struct pty_program *p = arg;

	if (p->ldisc != NULL) {
		pty_ldisc_flush_input(p->ldisc);
		pty_ldisc_flush_output(p->ldisc);
	} else {
		line_flush_output(p->line);
	}
	unthrottle_if_room(p);
}

static void on_special_key(void *arg, uint8_t key)
{
	pty_input_keys(arg, &key, 1);
}

void pty_program_connected(struct program *program)
{
}

size_t pty_program_overtaken(const struct pty_program *p, const uint8_t *keys, size_t len)
{
	if (p->early_key == 0)
		return 0;

	const uint8_t *key = memchr(keys, p->early_key, len);

	return key != NULL ? (size_t)(key + 1 - keys) : len;
}

void pty_program_keys(struct program *program, const uint8_t *keys, size_t len)
{
	struct pty_program *p = (struct pty_program *)program;
	size_t overtaken = pty_program_overtaken(p, keys, len);

	if (overtaken > 0 && keys[overtaken - 1] == p->early_key)
		p->early_key = 0;
	check_flushes(p);
	if (p->pty == NULL) {
		struct queue shown = {0};

		grants_receive(&p->line->grants, keys, len, &shown);
		grants_confirm(&p->line->grants, 0);
		queue_clear(&shown);
		queue_put(&p->input, keys + overtaken, len - overtaken);
		pty_program_offer(p);
	} else if (p->ldisc != NULL) {
		ptypair_refresh(p->pty);
		pty_ldisc_keys(p->ldisc, keys, len);
		pty_input_kick(&p->writer);
	} else {
		local_echo_keys(&p->echo, keys, len);
		pty_input_keys(&p->writer, keys + overtaken, len - overtaken);
	}
}

static void take_break(struct pty_program *p)
{
	if (p->ldisc == NULL) {
		pty_input_break(&p->writer);
		return;
	}
	ptypair_refresh(p->pty);
	pty_ldisc_mark(p->ldisc, CTL_CBREAK);
	pty_input_kick(&p->writer);
}

void pty_program_mark(struct program *program, enum control code)
{
	struct pty_program *p = (struct pty_program *)program;

	if (code == CTL_SUB || code == CTL_SUBI)
		log_warn("line %s: the port has lost input", p->line->name);
	else if (code == CTL_CBREAK && p->pty != NULL)
		take_break(p);
	pty_program_offer(p);
}

/* The DCC reports that `key` is waiting there behind other input. */
static void take_attention(struct pty_program *p, uint8_t key)
{
	bool interrupts =
		p->pty != NULL && p->ldisc == NULL && pty_input_interrupt(&p->writer, key);

	/* The DCC drops its backlog up to the last key that it reported, special or not. */
	if (interrupts || p->early_key != 0)
		p->early_key = key;
	if (interrupts)
		line_signal(p->line, SIGNAL_DROP, 0);
}

void pty_program_signal(struct program *program, enum signal_kind kind, uint8_t key)
{
	struct pty_program *p = (struct pty_program *)program;

	if (kind == SIGNAL_SIZE && p->pty != NULL)
		resize(p);
	else if (kind == SIGNAL_ATTENTION)
		take_attention(p, key);
}

void pty_program_flush_input(struct pty_program *p)
{
	if (p->ldisc != NULL)
		pty_ldisc_flush_input(p->ldisc);
	pty_input_flush(&p->writer);
}

void pty_program_drop_input(struct pty_program *p, size_t len)
{
	queue_drop(&p->input, MIN(len, p->input.len));
}

void pty_program_flush_output(struct pty_program *p, size_t keep)
{
	if (line_flush_backlog(p->line, keep) && p->ldisc != NULL)
		pty_ldisc_flush_output(p->ldisc);
	unthrottle_if_room(p);
}

void pty_program_set_hooks(struct pty_program *p, const struct pty_program_hooks *hooks, void *arg)
{
	p->hooks = hooks;
	p->hooks_arg = arg;
}

/* A PTY keeps the discipline that it was opened with, but that discipline's options can change. */
void pty_program_reconfigure(struct pty_program *p)
{
	if (p->ldisc != NULL && !options_raw(line_options(p->line)))
		pty_ldisc_follow(p->ldisc, line_options(p->line));
	follow_pty(p);
}

void pty_program_attach(struct pty_program *p)
{
	ptypair_refresh(p->pty);
	resize(p);
}

void pty_program_detach(struct pty_program *p)
{
	p->interrupt_keys = p->flow_keys = p->stopped = 0; /* the DCC forgets them with the call */
	if (p->ldisc != NULL)
		pty_ldisc_mark(p->ldisc, CTL_HUP);
	p->early_key = 0;
	pty_input_kick(&p->writer);
	local_echo_detach(&p->echo);
	tcflush(p->pty->master, TCIFLUSH);
	if (p->pty->stopped)
		ptypair_restart(p->pty);
}

bool pty_program_open(struct pty_program *p)
{
	static const struct pty_input_user user = {may_write, on_written, on_flushed};
	const struct options *options = line_options(p->line);

	p->pty = ptypair_create();
	if (p->pty == NULL)
		return false;
	pty_input_start(&p->writer, p->pty, &p->input, &user, p);
	local_echo_start(&p->echo, p->line, p->pty, &p->input);
	if (!options_raw(options))
		p->ldisc = pty_ldisc_create(p->line, options, &p->input, p->pty, on_special_key,
					    &p->writer);
	p->readable = loop_watch(p->pty->master, EV_READ | EV_ET, on_readable, p);
	loop_enable(p->readable, true);
	ptypair_listen(p->pty, follow_pty, p);
	resize(p);
	return true;
}

static void close_pty(struct pty_program *p, bool gently)
{
	ptypair_listen(p->pty, NULL, NULL);
	if (p->ldisc != NULL) {
		if (!p->line->in_call)
			pty_ldisc_mark(p->ldisc, CTL_HUP);
		pty_ldisc_destroy(p->ldisc);
	}
	loop_free(&p->readable);
	pty_input_finish(&p->writer);
	local_echo_finish(&p->echo);
	tell_all(p, 0, 0, false);
	if (gently)
		hangup_begin(p->pty, &p->input, p->writer.last_write);
	else
		ptypair_destroy(p->pty);
}

void pty_program_close(struct pty_program *p, bool gently)
{
	uint8_t early_key = p->line->in_call ? p->early_key : 0;

	if (p->pty != NULL)
		close_pty(p, gently);
	queue_clear(&p->input);
	pty_program_init(p, p->base.ops, p->line);
	p->early_key = early_key;
	pty_program_offer(p);
}

void pty_program_init(struct pty_program *p, const struct program_ops *ops, struct line *line)
{
	*p = (struct pty_program){.base.ops = ops, .line = line};
}
