#include "chiod/pty/local_echo.h"

#include "chiod/pty/modes.h"

/* The interval between checks for a reader doubles from PROBE_FIRST. They stop at PROBE_LAST. */
#define PROBE_FIRST MSEC
#define PROBE_LAST (2 * SEC)

static void resend(void *arg, const uint8_t *data, size_t len)
{
	line_resend(arg, data, len);
}

static bool quiet(const struct local_echo *e)
{
	return e->input->len == 0 && queue_empty(&e->line->output) && e->pty->slave >= 0;
}

void local_echo_follow(struct local_echo *e)
{
	enum predictor_mode mode = modes_prediction(
		&e->pty->modes, e->pty->closed ? LOCAL_ECHO_OFF : e->line->config->local_echo);

	predictor_set_mode(&e->predictor, pty_report_applies(e->line) ? PREDICT_UNUSED : mode,
			   ptypair_width(e->pty));
	pty_report_send(&e->report);
}

void local_echo_keys(struct local_echo *e, const uint8_t *keys, size_t len)
{
	predictor_keys(&e->predictor, keys, len, loop_now());
	pty_report_keys(&e->report, keys, len);
}

void local_echo_output(struct local_echo *e, const uint8_t *data, size_t len)
{
	size_t shown = predictor_output(&e->predictor, data, len, loop_now());

	pty_report_output(&e->report);
	line_record_output(e->line, data, shown);
	line_write(e->line, data + shown, len - shown);
}

/* The modes and size are read again first: notice of the one can lag, and the other gives none. */
static void grant(struct local_echo *e, bool has_reader)
{
	ptypair_refresh(e->pty);
	local_echo_follow(e);
	predictor_grant(&e->predictor, has_reader);
	if (has_reader && pty_report_needs_reader(&e->report))
		pty_report_reader_waits(&e->report);
}

static bool needs_reader(const struct local_echo *e)
{
	return predictor_needs_reader(&e->predictor) || pty_report_needs_reader(&e->report);
}

/* Two checks must agree, since a reader that has just been given its line still seems to wait. */
static void on_probe(evutil_socket_t fd, short what, void *arg)
{
	struct local_echo *e = arg;
	bool has_reader;

	e->probe_interval *= 2;
	if (!quiet(e) || !needs_reader(e))
		return;
	has_reader = ptypair_has_reader(e->pty);
	if (has_reader && e->had_reader)
		grant(e, true);
	else if (e->probe_interval < PROBE_LAST)
		loop_at(e->probe, loop_now() + (has_reader ? PROBE_FIRST : e->probe_interval));
	e->had_reader = has_reader;
}

static void start_probing(struct local_echo *e)
{
	e->had_reader = false;
	if (e->probe_interval == PROBE_FIRST)
		return;
	e->probe_interval = PROBE_FIRST;
	loop_at(e->probe, loop_now() + PROBE_FIRST);
}

void local_echo_update(struct local_echo *e)
{
	usec deadline = predictor_deadline(&e->predictor);

	if (deadline != NEVER && !evtimer_pending(e->overdue, NULL))
		loop_at(e->overdue, deadline);
	pty_report_update(&e->report);
	if (!quiet(e))
		return;
	/* While keys are unread, what looked like their echo was that of earlier ones. */
	if (predictor_can_grant(&e->predictor) && !ptypair_has_input(e->pty))
		grant(e, false);
	if (needs_reader(e))
		start_probing(e);
}

static void on_overdue(evutil_socket_t fd, short what, void *arg)
{
	struct local_echo *e = arg;

	if (predictor_deadline(&e->predictor) <= loop_now())
		predictor_retract(&e->predictor);
	local_echo_update(e);
}

void local_echo_detach(struct local_echo *e)
{
	pty_report_detach(&e->report);
	predictor_finish(&e->predictor);
	predictor_init(&e->predictor, &e->line->grants, resend, e->line);
	local_echo_follow(e);
}

void local_echo_start(struct local_echo *e, struct line *line, struct ptypair *pty,
		      const struct queue *input)
{
	*e = (struct local_echo){.line = line, .pty = pty, .input = input};
	predictor_init(&e->predictor, &line->grants, resend, line);
	pty_report_start(&e->report, line, pty, input);
	e->probe = loop_timer(on_probe, e);
	e->overdue = loop_timer(on_overdue, e);
}

void local_echo_finish(struct local_echo *e)
{
	loop_free(&e->probe);
	loop_free(&e->overdue);
	pty_report_finish(&e->report);
	predictor_retract(&e->predictor);
	predictor_finish(&e->predictor);
}
