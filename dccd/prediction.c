#include "dccd/prediction.h"

#include "common/log.h"
#include "common/overlay/overlay.h"

/*
 * The host says how large each screen is, and the overlay may need memory for all of its cells.
 * This many cells, for all the ports together, is enough for 4,095 screens of 24 by 80.
 */
#define CELLS_MAX (8u << 20)

static size_t cells_in_use;

static void set_cells(struct prediction *p, size_t cells)
{
	cells_in_use = cells_in_use - p->cells + cells;
	p->cells = cells;
}

static void resize(struct prediction *p, unsigned rows, unsigned cols)
{
	if (cells_in_use - p->cells + overlay_cells(rows, cols) > CELLS_MAX) {
		log_warn("port %s gets no local echo: the ports' screens may have %u cells in all, "
			 "which is the limit",
			 p->writer->terminal->config->name, CELLS_MAX);
		rows = cols = 0;
	}
	set_cells(p, overlay_cells(rows, cols));
	overlay_resize(p->overlay, rows, cols);
}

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
	set_cells(p, 0);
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
		resize(p, report.rows, report.cols);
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
