#include "dccd/call.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/xalloc.h"

#define BURST_FULL 128 /* held input goes when there is this much, */
#define BURST_TIME SEC /* or when the typing has paused for this long */
#define BACKLOG 256    /* input that an interrupt key would be kept waiting by */

/* After anything has joined either queue. Input goes now, unless it is a burst in the making. */
static void progress(struct call *call)
{
	const struct queue *input = &call->uplink->input;

	writer_kick(&call->writer);
	if (!echo_dcc_holding(&call->echo) || input->marks > 0 || input->len >= BURST_FULL)
		uplink_release(call->uplink);
	else if (input->len > 0)
		loop_at(call->burst_timer, loop_now() + BURST_TIME);
	if (uplink_weight(call->uplink) >= UPLINK_FULL)
		loop_enable(call->readable, false);
}

static void on_burst_timer(evutil_socket_t fd, short what, void *arg)
{
	uplink_release(((struct call *)arg)->uplink);
}

static void set_stopped(struct call *call, bool here, bool by_host)
{
	call->stopped_here = here;
	call->stopped_by_host = by_host;
	writer_set_stopped(&call->writer, here || by_host);
}

/*
 * The stop key holds output here until the next key. If the program's terminal
 * really stopped, the host has said so by then or soon will.
 */
static void notice_flow_keys(struct call *call, const uint8_t *keys, size_t len)
{
	uint8_t stop = call->flow_keys >> 8, start = call->flow_keys;

	if (stop != 0)
		set_stopped(call, keys[len - 1] == stop,
			    call->stopped_by_host && memchr(keys, start, len) == NULL);
}

/* Only the host knows what the key will do, so it is asked whether the backlog may be dropped. */
static void notice_interrupt_keys(struct call *call, uint8_t last, const uint8_t *keys, size_t len)
{
	const struct uplink *uplink = call->uplink;
	uint8_t quote = call->interrupt_keys >> 24;

	if (uplink->channel == NULL ||
	    uplink->input.len <= MIN(BACKLOG, channel_credit(uplink->channel)))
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
	progress(call);
}

void call_input_mark(struct call *call, enum control code)
{
	echo_dcc_stop(&call->echo);
	queue_put_mark(&call->uplink->input, code, 0);
	progress(call);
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
	queue_put(&call->writer.queue, data, len);
	progress(call);
}

void call_output_mark(struct call *call, enum control code, uint32_t arg)
{
	if (code == CTL_STR || code == CTL_UNDO) {
		echo_dcc_mark(&call->echo, code, arg);
	} else {
		echo_dcc_stop(&call->echo);
		queue_put_mark(&call->writer.queue, code, arg);
	}
	progress(call);
}

static void flush_output(struct call *call)
{
	echo_dcc_stop(&call->echo);
	queue_drop(&call->writer.queue, call->writer.queue.len);
	call->user->flush(call->arg);
	call->user->printed(call->arg, 0);
}

static void drop_backlog(struct call *call)
{
	echo_dcc_discard(&call->echo, call->echo.cseq - call->interrupt_place);
	uplink_release(call->uplink);
	if (uplink_weight(call->uplink) < UPLINK_FULL)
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
		flush_output(call);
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
	progress(call);
}

void call_announce(struct call *call, unsigned number, bool replay)
{
	call->number = number;
	echo_dcc_init(&call->echo, &call->uplink->input, &call->writer.queue, replay);
	queue_put_mark(&call->uplink->input, CTL_CALL, number);
	loop_enable(call->readable, true);
	progress(call);
}

void call_forget_host(struct call *call, const char *why)
{
	struct queue *output = &call->writer.queue;

	echo_dcc_finish(&call->echo);
	while (output->marks > 0)
		queue_drop_mark(output);
	if (why != NULL && call->answered && output->len < ECHO_BACKLOG_MAX)
		queue_printf(output, "\r\n[dccd: the host %s; this is a new call]\r\n", why);
	call->answered = false;
	call->interrupt_keys = call->flow_keys = 0;
	call->interrupt_place = 0;
	set_stopped(call, false, false);
}

static void on_readable(evutil_socket_t fd, short what, void *arg)
{
	struct call *call = arg;

	loop_count(fd);
	call->user->readable(call->arg);
}

static bool on_same_caller(void *arg)
{
	struct call *call = arg;

	return call->user->same_caller(call->arg);
}

static bool on_tag(void *arg)
{
	struct uplink *uplink = ((struct call *)arg)->uplink;

	if (uplink_weight(uplink) >= UPLINK_MAX)
		return false;
	queue_put_mark(&uplink->input, CTL_TAG, 0);
	uplink_release(uplink);
	return true;
}

static void on_printed(void *arg, size_t bytes)
{
	struct call *call = arg;

	call->user->printed(call->arg, bytes);
}

struct call *call_create(struct uplink *uplink, int fd, bool settle, const struct call_user *user,
			 void *arg)
{
	static const struct writer_user writer_user = {on_same_caller, on_tag, on_printed};
	struct call *call = xcalloc(1, sizeof(*call));

	call->user = user;
	call->arg = arg;
	call->uplink = uplink;
	call->readable = loop_watch(fd, EV_READ, on_readable, call);
	call->burst_timer = loop_timer(on_burst_timer, call);
	writer_start(&call->writer, fd, settle, &writer_user, call);
	return call;
}

void call_destroy(struct call *call)
{
	struct uplink *uplink = call->uplink;

	echo_dcc_finish(&call->echo);
	writer_finish(&call->writer);
	loop_free(&call->readable);
	loop_free(&call->burst_timer);
	queue_put_mark(&uplink->input, CTL_HUP, 0);
	uplink_release(uplink);
	/* A hang-up that waits for credit is told of at once, or nobody might ever give it. */
	if (uplink->channel != NULL && channel_credit(uplink->channel) < uplink_weight(uplink))
		uplink_signal(uplink, SIGNAL_STUCK, call->number);
	free(call);
}
