#include "chiod/pty/relay.h"

#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "chiod/pty/hangup.h"
#include "chiod/pty/local_echo.h"
#include "chiod/pty/modes.h"
#include "chiod/pty/pty_input.h"
#include "chiod/pty/pty_ldisc.h"
#include "common/xalloc.h"

#define OUTPUT_FULL (32u << 10) /* the PTY is not read while this much waits */
#define OUTPUT_LOW (16u << 10)
#define SHORT_READ 64 /* no more is likely to be close behind */
#define LAST_READS 64 /* more than a PTY holds */

struct relay {
	struct line *line;
	struct queue *input;
	struct ptypair *pty;
	struct pty_input pty_input;
	struct local_echo local_echo;
	struct pty_ldisc *pty_ldisc; /* with a discipline, which leaves the prober idle */

	/* Edge-triggered, so that it can stay on for news of flow control while throttled. */
	struct event *readable;
	bool throttled;

	uint32_t interrupt_keys, flow_keys, stopped; /* as the DCC knows them */
};

static void tell(struct relay *r, enum signal_kind kind, uint32_t *told, uint32_t value)
{
	if (value != *told && r->line->in_call) {
		line_signal(r->line, kind, value);
		*told = value;
	}
}

static void tell_all(struct relay *r, uint32_t interrupt_keys, uint32_t flow_keys, bool stopped)
{
	tell(r, SIGNAL_INTERRUPT_KEYS, &r->interrupt_keys, interrupt_keys);
	tell(r, SIGNAL_FLOW_KEYS, &r->flow_keys, flow_keys);
	tell(r, SIGNAL_STOP, &r->stopped, stopped);
}

static void follow_pty(void *arg)
{
	struct relay *r = arg;
	const struct ptypair *pty = r->pty;

	if (r->pty_ldisc != NULL) {
		pty_ldisc_follow(r->pty_ldisc, NULL);
		tell_all(r, 0, 0, pty->stopped); /* the DCC can't tell which bytes are which keys */
	} else {
		tell_all(r, modes_interrupt_keys(&pty->modes), modes_flow_keys(&pty->modes),
			 pty->stopped);
		local_echo_follow(&r->local_echo);
	}
	pty_input_kick(&r->pty_input);
}

static size_t backlog(const struct relay *r)
{
	return queue_weight(&r->line->output) +
	       (r->pty_ldisc != NULL ? pty_ldisc_output_weight(r->pty_ldisc) : 0);
}

/* A DCC gives more credit than usual to a fast stream, which then goes in larger pieces. */
static bool full(const struct relay *r)
{
	size_t credit = r->line->in_call ? channel_credit(r->line->channel) : 0;

	return backlog(r) >= MAX(OUTPUT_FULL, credit / 2);
}

/* After anything has moved. */
static void settle(struct relay *r)
{
	size_t unfed = r->input->len;

	if (r->pty_ldisc == NULL) {
		local_echo_consider(&r->local_echo);
		return;
	}
	pty_ldisc_settle(r->pty_ldisc);
	if (r->input->len > unfed)
		pty_input_kick(&r->pty_input);
}

static size_t read_output(struct relay *r)
{
	uint8_t packet[PTY_READ_SIZE];
	const uint8_t *data = packet + 1;
	size_t len = ptypair_read(r->pty, packet, sizeof(packet) - 1), shown;

	if (len == 0)
		return 0;
	if (r->pty_ldisc != NULL) {
		pty_ldisc_output(r->pty_ldisc, data, len);
		return len;
	}
	shown = predictor_output(&r->local_echo.predictor, data, len, loop_now());
	line_record_output(r->line, data, shown);
	line_write(r->line, data + shown, len - shown);
	return len;
}

/* A short read has emptied the master, and whatever comes after it is a new edge. */
static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct relay *r = arg;

	if (r->throttled) {
		ptypair_check_flow(r->pty);
		return;
	}
	loop_count(r->pty->master);
	while (read_output(r) > SHORT_READ && !full(r))
		continue;
	r->throttled = full(r);
	settle(r);
}

static void unthrottle(struct relay *r)
{
	if (r->throttled)
		event_active(r->readable, EV_READ, 0);
	r->throttled = false;
}

void relay_drain(struct relay *r)
{
	for (int i = 0; i < LAST_READS && read_output(r) > 0; i++)
		continue;
}

void relay_progress(struct relay *r)
{
	settle(r);
	if (backlog(r) <= OUTPUT_LOW)
		unthrottle(r);
}

size_t relay_input_weight(const struct relay *r)
{
	return r->input->len + (r->pty_ldisc != NULL ? pty_ldisc_input_weight(r->pty_ldisc) : 0);
}

static void on_fed(void *arg)
{
	struct relay *r = arg;

	relay_progress(r);
	line_offer(r->line, RELAY_INPUT_MAX, relay_input_weight(r));
}

static void on_flushed(void *arg)
{
	struct relay *r = arg;

	if (r->pty_ldisc != NULL)
		pty_ldisc_flush(r->pty_ldisc);
	else
		line_flush_output(r->line);
	unthrottle(r);
}

static void on_press(void *arg, uint8_t key)
{
	pty_input_keys(arg, &key, 1);
}

void relay_keys(struct relay *r, const uint8_t *keys, size_t len)
{
	if (r->pty_ldisc != NULL) {
		ptypair_refresh(r->pty);
		pty_ldisc_keys(r->pty_ldisc, keys, len);
		pty_input_kick(&r->pty_input);
	} else {
		predictor_keys(&r->local_echo.predictor, keys, len, loop_now());
		pty_input_keys(&r->pty_input, keys, len);
	}
}

void relay_attention(struct relay *r, uint8_t key)
{
	if (r->pty_ldisc == NULL && pty_input_attention(&r->pty_input, key))
		line_signal(r->line, SIGNAL_DROP, 0);
}

void relay_break(struct relay *r)
{
	if (r->pty_ldisc == NULL) {
		pty_input_break(&r->pty_input);
		return;
	}
	ptypair_refresh(r->pty);
	pty_ldisc_mark(r->pty_ldisc, CTL_CBREAK);
	pty_input_kick(&r->pty_input);
}

void relay_flush_input(struct relay *r)
{
	pty_input_flush(&r->pty_input);
}

void relay_resize(struct relay *r)
{
	unsigned rows, cols;

	line_size(r->line, &rows, &cols);
	ioctl(r->pty->master, TIOCSWINSZ, &(struct winsize){.ws_row = rows, .ws_col = cols});
	follow_pty(r);
}

/* A discipline comes or goes with the PTY, but its options can change. */
void relay_reconfigure(struct relay *r)
{
	if (r->pty_ldisc != NULL && !options_raw(line_options(r->line)))
		pty_ldisc_follow(r->pty_ldisc, line_options(r->line));
	follow_pty(r);
}

void relay_attach(struct relay *r)
{
	ptypair_refresh(r->pty);
	relay_resize(r);
}

void relay_detach(struct relay *r)
{
	r->interrupt_keys = r->flow_keys = r->stopped = 0; /* the DCC forgets them with the call */
	if (r->pty_ldisc != NULL)
		pty_ldisc_mark(r->pty_ldisc, CTL_HUP);
	pty_input_detach(&r->pty_input);
	local_echo_detach(&r->local_echo);
	tcflush(r->pty->master, TCIFLUSH);
	if (r->pty->stopped)
		ptypair_restart(r->pty);
}

const struct ptypair *relay_pty(const struct relay *r)
{
	return r->pty;
}

bool relay_disciplined(const struct relay *r)
{
	return r->pty_ldisc != NULL;
}

struct relay *relay_create(struct line *line, struct queue *input)
{
	static const struct pty_input_user user = {on_fed, on_flushed};
	const struct options *options = line_options(line);
	struct ptypair *pty = ptypair_create();
	struct relay *r;

	if (pty == NULL)
		return NULL;
	r = xmalloc(sizeof(*r));
	*r = (struct relay){.line = line, .input = input, .pty = pty};
	pty_input_start(&r->pty_input, pty, input, &user, r);
	local_echo_start(&r->local_echo, line, pty, input);
	if (!options_raw(options))
		r->pty_ldisc = pty_ldisc_create(line, options, input, &pty->modes, on_press,
						&r->pty_input);
	r->readable = loop_watch(pty->master, EV_READ | EV_ET, on_readable, r);
	loop_enable(r->readable, true);
	ptypair_listen(pty, follow_pty, r);
	relay_resize(r);
	return r;
}

void relay_destroy(struct relay *r, bool gently)
{
	ptypair_listen(r->pty, NULL, NULL);
	if (r->pty_ldisc != NULL) {
		if (!r->line->in_call)
			pty_ldisc_mark(r->pty_ldisc, CTL_HUP);
		pty_ldisc_destroy(r->pty_ldisc);
	}
	loop_free(&r->readable);
	pty_input_finish(&r->pty_input);
	local_echo_finish(&r->local_echo);
	tell_all(r, 0, 0, false);
	if (gently)
		hangup_begin(r->pty, r->input, r->pty_input.last_fed);
	else
		ptypair_destroy(r->pty);
	queue_clear(r->input);
	free(r);
}
