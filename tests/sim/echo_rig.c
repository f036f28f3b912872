#include "tests/sim/echo_rig.h"

#include <stdlib.h>
#include <sys/param.h>

#include "common/xalloc.h"
#include "tests/unit/unit.h"

#define BURST_FULL 128
#define OUTPUT_WINDOW 1024 /* small, so that a stalled terminal backs output up at the host */

static void print(struct echo_rig *r, struct queue *text, size_t len)
{
	assert_true(r->screen_len + len <= RIG_SCREEN_MAX);
	queue_take(text, r->screen + r->screen_len, len);
	r->screen_len += len;
}

static void dcc_progress(struct echo_rig *r)
{
	struct rig_end *end = &r->ends[PAIR_DCC];

	while (!r->stalled && !queue_empty(&r->printer)) {
		print(r, &r->printer, queue_run(&r->printer));
		if (queue_mark(&r->printer) == NULL)
			break;
		if (queue_mark(&r->printer)->code == CTL_TAG)
			queue_put_mark(&end->queue, CTL_TAG, 0);
		queue_drop_mark(&r->printer);
	}
	if (!echo_dcc_holding(&r->dcc) || end->queue.marks > 0 || end->queue.len >= BURST_FULL)
		channel_release(end->channel);
	channel_offer(end->channel, OUTPUT_WINDOW - MIN(queue_weight(&r->printer), OUTPUT_WINDOW));
}

static void dcc_data(void *owner, const uint8_t *data, size_t len)
{
	struct echo_rig *r = owner;

	echo_dcc_stop(&r->dcc);
	queue_put(&r->printer, data, len);
	dcc_progress(r);
}

static void dcc_mark(void *owner, enum control code, uint32_t arg)
{
	struct echo_rig *r = owner;

	if (code == CTL_STR) {
		echo_dcc_mark(&r->dcc, code, arg);
	} else {
		echo_dcc_stop(&r->dcc);
		queue_put_mark(&r->printer, code, arg);
	}
	dcc_progress(r);
}

static void dcc_signal(void *owner, enum signal_kind kind, const uint32_t args[SIGNAL_ARGS])
{
	struct echo_rig *r = owner;

	if (kind == SIGNAL_FLUSH) {
		echo_dcc_stop(&r->dcc);
		print(r, &r->printer, r->printer.len);
		print(r, &r->flushed, r->flushed.len);
		r->flushing = false;
	} else {
		echo_dcc_signal(&r->dcc, kind, args);
	}
	dcc_progress(r);
}

static void host_progress(void *owner)
{
	struct echo_rig *r = owner;
	size_t used = queue_weight(&r->host.input);

	echo_host_resume(&r->host);
	channel_offer(r->ends[PAIR_HOST].channel, r->input_buffer - MIN(used, r->input_buffer));
}

static void host_data(void *owner, const uint8_t *data, size_t len)
{
	echo_host_receive(&((struct echo_rig *)owner)->host, data, len);
	host_progress(owner);
}

static void host_mark(void *owner, enum control code, uint32_t arg)
{
	struct echo_rig *r = owner;

	if (code == CTL_TAG)
		echo_host_mark(&r->host, code);
	else
		grants_mark(&r->grants, code, arg);
	host_progress(r);
}

static void host_release(struct echo_rig *r)
{
	grants_close(&r->grants);
	channel_release(r->ends[PAIR_HOST].channel);
}

static void host_print(void *arg, struct queue *text)
{
	struct echo_rig *r = arg;

	queue_append(&r->ends[PAIR_HOST].queue, text);
	host_release(r);
}

static void host_printed(void *arg, struct queue *text)
{
	queue_clear(text);
}

static void on_wake(void *arg)
{
	struct rig_end *end = arg;

	pair_kick(end->rig->pair, end->side);
}

static void on_message(void *arg, int count, char **words)
{
	((struct rig_end *)arg)->rig->fault = "a message that nobody sent";
}

static void on_fault(void *arg, const char *why, bool fatal)
{
	((struct rig_end *)arg)->rig->fault = why;
}

static size_t on_fill(void *arg, uint8_t *buf, size_t room, usec now)
{
	struct rig_end *end = arg;
	size_t len = mux_fill(end->mux, buf, room);

	queue_put(&end->sent, buf, len);
	return len;
}

static void on_deliver(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct rig_end *end = arg;
	struct queue *sent = &end->rig->ends[!end->side].sent;

	if (end->rig->fault == NULL && queue_match(sent, 0, buf, len) < len)
		end->rig->fault = RIG_WRONG_BYTE;
	if (end->rig->fault != NULL)
		return;
	queue_drop(sent, len);
	mux_deliver(end->mux, buf, len);
}

static void on_event(void *arg, enum efcl_event event, const char *why)
{
	static const struct mux_user mux_user = {on_wake, on_message, on_fault};
	static const struct channel_user users[] = {
		[PAIR_DCC] = {dcc_data, dcc_mark, dcc_signal, NULL},
		[PAIR_HOST] = {host_data, host_mark, NULL, host_progress},
	};
	struct rig_end *end = arg;
	struct echo_rig *r = end->rig;
	struct mux_config config = {end->side == PAIR_HOST, r->link.profile == EFCL_CLASSIC,
				    r->link.rate};

	if (event != EFCL_START)
		return;
	if (end->mux != NULL) {
		r->fault = "the link restarted";
		return;
	}
	end->mux = mux_create(&config, &mux_user, end);
	end->channel = mux_attach(end->mux, 1, &users[end->side], r, &end->queue);
}

static bool is_up(void *arg)
{
	struct echo_rig *r = arg;

	return r->ends[PAIR_DCC].mux != NULL && r->ends[PAIR_HOST].mux != NULL;
}

struct echo_rig *rig_create(const struct wire_config *wire, enum efcl_profile profile, bool replay,
			    uint64_t seed)
{
	static const struct efcl_user efcl_user = {on_fill, on_deliver, on_event};
	static const struct echo_host_user host_user = {host_print, host_printed};
	struct echo_rig *r = xcalloc(1, sizeof(*r));

	r->pair = pair_create(wire, seed);
	r->link = (struct efcl_config){.profile = profile, .rate = wire->rate};
	r->screen = xmalloc(RIG_SCREEN_MAX);
	r->input_buffer = 16384;
	echo_dcc_init(&r->dcc, &r->ends[PAIR_DCC].queue, &r->printer, replay);
	echo_host_init(&r->host, &r->grants, &host_user, r);
	for (enum pair_side side = PAIR_DCC; side <= PAIR_HOST; side++) {
		r->ends[side] = (struct rig_end){.rig = r, .side = side};
		pair_boot(r->pair, side, &r->link, &efcl_user, &r->ends[side]);
	}
	assert_true(pair_run_until(r->pair, is_up, r, 60 * SEC));
	grants_begin(&r->grants, r->ends[PAIR_HOST].channel, &r->ends[PAIR_HOST].queue, replay);
	dcc_progress(r);
	return r;
}

void rig_destroy(struct echo_rig *r)
{
	grants_begin(&r->grants, NULL, NULL, false);
	pair_destroy(r->pair);
	for (size_t side = 0; side < NELEM(r->ends); side++) {
		mux_destroy(r->ends[side].mux);
		queue_clear(&r->ends[side].queue);
		queue_clear(&r->ends[side].sent);
	}
	echo_dcc_finish(&r->dcc);
	echo_host_finish(&r->host);
	queue_clear(&r->printer);
	queue_clear(&r->flushed);
	free(r->screen);
	free(r);
}

void rig_type(struct echo_rig *r, const uint8_t *keys, size_t len)
{
	size_t before = r->printer.len;

	echo_dcc_keys(&r->dcc, keys, len);
	r->echoed_at_once += r->printer.len - before;
	dcc_progress(r);
}

void rig_stall(struct echo_rig *r, bool stalled)
{
	r->stalled = stalled;
	dcc_progress(r);
}

bool rig_wakes(struct echo_rig *r)
{
	return echo_host_ready(&r->host) ||
	       echo_host_nearly_full(queue_weight(&r->host.input), r->input_buffer);
}

size_t rig_read(struct echo_rig *r, uint8_t *buf, size_t max, enum read_stop *why)
{
	size_t len = echo_host_read(&r->host, buf, max, why);

	host_progress(r);
	return len;
}

void rig_write(struct echo_rig *r, uint8_t letter, size_t count)
{
	while (count-- > 0)
		queue_put(&r->ends[PAIR_HOST].queue, &letter, 1);
	host_release(r);
}

void rig_write_mark(struct echo_rig *r, enum control code)
{
	if (code == CTL_TAG)
		echo_host_tag(&r->host);
	queue_put_mark(&r->ends[PAIR_HOST].queue, code, 0);
	host_release(r);
}

void rig_set(struct echo_rig *r, unsigned strategy)
{
	echo_host_set(&r->host, strategy);
	host_progress(r);
}

void rig_flush_output(struct echo_rig *r)
{
	struct rig_end *end = &r->ends[PAIR_HOST];

	if (r->flushing || (end->queue.len > 0 && channel_signal_waiting(end->channel, SIGNAL_RER)))
		return;
	r->flushing = true;
	queue_move(&r->flushed, &end->queue, end->queue.len);
	channel_signal(end->channel, SIGNAL_FLUSH, 0);
	host_release(r);
	host_progress(r);
}
