#include "dccd/call.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

/*
 * Input that has been echoed locally is held back until there are BURST_FULL bytes of it, or
 * typing has paused for BURST_TIME.
 */
#define BURST_FULL 128
#define BURST_TIME SEC
/* An interrupt key sends ATTENTION if more than this many bytes of input are waiting. */
#define ATTENTION_BACKLOG 256

static void on_burst_timer(evutil_socket_t fd, short what, void *arg)
{
	uplink_release(((struct call *)arg)->uplink);
}

/* The timer is made on first use, which an idle call never gets to. */
static void start_burst_timer(struct call *call)
{
	if (call->burst_timer == NULL)
		call->burst_timer = loop_timer(on_burst_timer, call);
	loop_at(call->burst_timer, loop_now() + BURST_TIME);
}

/*
 * Call this after adding to the input or the output. It sends input unless echo is holding it
 * back.
 */
static void kick_queues(struct call *call)
{
	const struct queue *input = &call->uplink->input;

	writer_kick(&call->writer);
	if (!echo_dcc_holding(&call->echo) || input->marks > 0 || input->len >= BURST_FULL)
		uplink_release(call->uplink);
	else if (input->len > 0)
		start_burst_timer(call);
	if (uplink_full(call->uplink))
		loop_enable(call->readable, false);
}

static void set_stopped(struct call *call, bool here, bool by_host)
{
	call->stopped_here = here;
	call->stopped_by_host = by_host;
	writer_set_stopped(&call->writer, here || by_host);
}

/*
 * Stops output as soon as the stop key (usually ^S) is typed, without waiting for the host. That
 * lasts only until the next key: if the program's terminal really did stop, the host sends STOP.
 */
static void notice_flow_keys(struct call *call, const uint8_t *keys, size_t len)
{
	uint8_t stop = call->flow_keys >> 8, start = call->flow_keys;

	if (stop != 0)
		set_stopped(call, keys[len - 1] == stop,
			    call->stopped_by_host && memchr(keys, start, len) == NULL);
}

/*
 * If an interrupt key is stuck behind a backlog of input, sends ATTENTION, which overtakes it.
 * Only the host knows whether the key flushes input; if so it replies with DROP. `last` is the key
 * before `keys`, which may quote the first of them.
 */
static void notice_interrupt_keys(struct call *call, uint8_t last, const uint8_t *keys, size_t len)
{
	const struct uplink *uplink = call->uplink;
	uint8_t quote = call->interrupt_keys >> 24;

	if (uplink->channel == NULL ||
	    uplink->input.len <= MIN(ATTENTION_BACKLOG, channel_credit(uplink->channel)))
		return;
	for (uint32_t rest = call->interrupt_keys & 0xffffff; rest != 0; rest >>= 8) {
		const uint8_t *key = rest & 0xff ? memrchr(keys, (uint8_t)rest, len) : NULL;

		if (key != NULL && (quote == 0 || (key > keys ? key[-1] : last) != quote)) {
			call->interrupt_place = call->echo.cseq - (keys + len - key);
			uplink_signal(call->uplink, SIGNAL_ATTENTION, call->number << 8 | *key);
			return;
		}
	}
}

static void take_keys(struct call *call, const uint8_t *keys, size_t len)
{
	uint8_t last = call->echo.tail;

	if (len == 0)
		return;
	echo_dcc_keys(&call->echo, keys, len);
	prediction_keys(&call->prediction, keys, len);
	notice_flow_keys(call, keys, len);
	notice_interrupt_keys(call, last, keys, len);
}

void call_keys(struct call *call, const uint8_t *keys, size_t len, int quit_key)
{
	const uint8_t *quit;

	while (quit_key >= 0 && (quit = memchr(keys, quit_key, len)) != NULL) {
		take_keys(call, keys, quit - keys);
		uplink_signal(call->uplink, SIGNAL_QUIT, call->number);
		uplink_release(call->uplink);
		len -= quit + 1 - keys;
		keys = quit + 1;
	}
	take_keys(call, keys, len);
	writer_typed(&call->writer);
	kick_queues(call);
}

void call_input_mark(struct call *call, enum control code)
{
	echo_dcc_stop(&call->echo);
	uplink_put_mark(call->uplink, code, 0);
	kick_queues(call);
}

void call_resume(struct call *call)
{
	loop_enable(call->readable, true);
	if (queue_mark(&call->writer.queue) != NULL)
		writer_kick(&call->writer);
}

void call_output(struct call *call, const uint8_t *data, size_t len)
{
	echo_dcc_stop(&call->echo);
	prediction_output(&call->prediction, data, len);
	kick_queues(call);
}

void call_output_mark(struct call *call, enum control code, uint32_t arg)
{
	if (code == CTL_PTY) {
		echo_dcc_stop(&call->echo);
		prediction_report(&call->prediction, arg, call->echo.cseq);
	} else if (code == CTL_CHANGE) {
		writer_put_mark(&call->writer, code, arg);
	} else if (code == CTL_STR || code == CTL_UNDO) {
		echo_dcc_mark(&call->echo, code, arg);
	} else {
		echo_dcc_stop(&call->echo);
		writer_put_mark(&call->writer, code, arg);
	}
	kick_queues(call);
}

static void drop_backlog(struct call *call)
{
	echo_dcc_discard(&call->echo, call->echo.cseq - call->interrupt_place);
	uplink_release(call->uplink);
	if (!uplink_full(call->uplink))
		call_resume(call);
}

void call_signal(struct call *call, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	if (!call->answered) {
		call->answered = kind == SIGNAL_ANSWER && args[0] == call->number;
		return;
	}
	switch (kind) {
	case SIGNAL_FLUSH:
		echo_dcc_stop(&call->echo);
		if (args[0] == 0 || writer_backlog(&call->writer) > args[0])
			prediction_flush(&call->prediction);
		break;
	case SIGNAL_RER:
		prediction_stop(&call->prediction);
		echo_dcc_signal(&call->echo, kind, args);
		break;
	case SIGNAL_DROP:
		drop_backlog(call);
		break;
	case SIGNAL_INTERRUPT_KEYS:
		call->interrupt_keys = args[0];
		break;
	case SIGNAL_FLOW_KEYS:
		call->flow_keys = args[0];
		set_stopped(call, false, call->stopped_by_host);
		break;
	case SIGNAL_STOP:
		set_stopped(call, false, args[0] != 0);
		break;
	default:
		echo_dcc_signal(&call->echo, kind, args);
	}
	kick_queues(call);
}

void call_announce(struct call *call, unsigned number, bool replay)
{
	call->number = number;
	echo_dcc_init(&call->echo, &call->uplink->input, &call->writer.queue, replay);
	uplink_put_mark(call->uplink, CTL_CALL, number);
	loop_enable(call->readable, true);
	kick_queues(call);
}

void call_set_replay(struct call *call, bool replay)
{
	echo_dcc_set_replay(&call->echo, replay);
}

void call_forget_host(struct call *call, const char *why)
{
	echo_dcc_finish(&call->echo);
	prediction_stop(&call->prediction);
	writer_discard_marks(&call->writer);
	if (why != NULL && call->answered && call->writer.queue.len < ECHO_BACKLOG_MAX) {
		char *notice = xasprintf("\r\n[dccd: the host %s; this is a new call]\r\n", why);

		writer_put(&call->writer, notice, strlen(notice));
		free(notice);
	}
	prediction_start(&call->prediction, &call->writer); /* the notice leaves a fresh row */
	call->answered = false;
	call->interrupt_keys = call->flow_keys = 0;
	call->interrupt_place = 0;
	set_stopped(call, false, false);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct call *call = arg;

	loop_note_active(fd);
	call->terminal->ops->read(call->terminal);
}

struct call *call_create(struct terminal *terminal, int fd, bool settle, struct uplink *uplink,
			 writer_progress_fn *progress, void *arg)
{
	struct call *call = xcalloc(1, sizeof(*call));

	call->terminal = terminal;
	call->uplink = uplink;
	call->readable = loop_watch(fd, EV_READ, on_readable, call);
	writer_start(&call->writer, terminal, fd, settle, uplink, progress, arg);
	prediction_start(&call->prediction, &call->writer);
	return call;
}

void call_destroy(struct call *call)
{
	echo_dcc_finish(&call->echo);
	prediction_stop(&call->prediction);
	writer_finish(&call->writer);
	loop_free(&call->readable);
	loop_free(&call->burst_timer);
	uplink_hang_up(call->uplink, call->number);
	free(call);
}
