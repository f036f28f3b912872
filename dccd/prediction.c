#include "dccd/prediction.h"

#include "common/overlay/overlay.h"

static void set_timer(struct prediction *p)
{
	usec deadline = overlay_deadline(p->overlay);

	/* A flood puts the deadline off with every piece. The timer may fire early instead. */
	if (deadline < p->due || !evtimer_pending(p->timer, NULL)) {
		p->due = deadline;
		loop_at(p->timer, deadline);
	}
}

static void on_timer(evutil_socket_t fd, short what, void *arg)
{
	struct prediction *p = arg;

	overlay_tick(p->overlay, loop_now());
	set_timer(p);
	writer_kick(p->writer);
}

void prediction_start(struct prediction *p, struct writer *writer)
{
	*p = (struct prediction){.writer = writer};
}

void prediction_stop(struct prediction *p)
{
	overlay_destroy(p->overlay);
	p->overlay = NULL;
	loop_free(&p->timer);
}

void prediction_keys(struct prediction *p, const uint8_t *keys, size_t len)
{
	if (p->overlay == NULL)
		return;
	overlay_keys(p->overlay, keys, len, loop_now());
	set_timer(p);
}

void prediction_output(struct prediction *p, const uint8_t *data, size_t len)
{
	p->used = true;
	if (p->overlay == NULL) {
		writer_put(p->writer, data, len);
		return;
	}
	overlay_output(p->overlay, data, len, loop_now());
	set_timer(p);
}

void prediction_report(struct prediction *p, uint32_t number, uint64_t cseq)
{
	struct report report = report_decode(number);

	if (report.kind == REPORT_STOP) {
		prediction_stop(p);
		return;
	}
	if (p->overlay == NULL) {
		p->overlay = overlay_create(&p->writer->queue, true);
		p->timer = loop_timer(on_timer, p);
		if (p->used)
			overlay_lose_screen(p->overlay, false);
	}
	if (report.kind == REPORT_KEYS)
		overlay_keys_arrived(p->overlay, (cseq - report.cseq) & COUNT_MASK, loop_now());
	else if (report.kind == REPORT_STATE)
		overlay_set_state(p->overlay, &report.state);
	else
		overlay_resize(p->overlay, report.rows, report.cols);
	set_timer(p);
}

void prediction_flush(struct prediction *p)
{
	bool discarded = p->writer->queue.len > 0;

	writer_discard_text(p->writer);
	if (p->overlay != NULL)
		overlay_lose_screen(p->overlay, discarded);
}

bool prediction_is_on(const struct prediction *p)
{
	return p->overlay != NULL && overlay_is_predicting(p->overlay, loop_now());
}
