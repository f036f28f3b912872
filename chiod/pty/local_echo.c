#include "chiod/pty/local_echo.h"

#include "chiod/pty/modes.h"

#define PROBE_FIRST MSEC     /* looks at whether the program is reading come ever more slowly, */
#define PROBE_LAST (2 * SEC) /* and end when they are this far apart */

static bool quiet(const struct local_echo *p)
{
	return p->input->len == 0 && queue_empty(&p->line->output) && p->pty->slave >= 0;
}

void local_echo_follow(struct local_echo *p)
{
	predictor_set_mode(&p->predictor,
			   modes_prediction(&p->pty->modes, p->line->config->local_echo),
			   ptypair_width(p->pty));
}

/* News of a mode change can lag, and a program that sets its own size gives none. */
static void offer(struct local_echo *p, bool awaited)
{
	ptypair_refresh(p->pty);
	local_echo_follow(p);
	predictor_offer(&p->predictor, awaited);
}

/* It takes two looks: a reader that has just been given its line still seems to wait. */
static void on_probe(evutil_socket_t fd, short what, void *arg)
{
	struct local_echo *p = arg;
	bool awaited;

	p->wait *= 2;
	if (!quiet(p) || !predictor_curious(&p->predictor))
		return;
	awaited = ptypair_awaited(p->pty);
	if (awaited && p->was_awaited)
		offer(p, true);
	else if (p->wait < PROBE_LAST)
		loop_at(p->probe, loop_now() + (awaited ? PROBE_FIRST : p->wait));
	p->was_awaited = awaited;
}

static void start_probing(struct local_echo *p)
{
	p->was_awaited = false;
	if (p->wait == PROBE_FIRST)
		return;
	p->wait = PROBE_FIRST;
	loop_at(p->probe, loop_now() + PROBE_FIRST);
}

void local_echo_consider(struct local_echo *p)
{
	usec deadline = predictor_deadline(&p->predictor);

	if (deadline != NEVER && !evtimer_pending(p->patience, NULL))
		loop_at(p->patience, deadline);
	if (!quiet(p))
		return;
	if (predictor_ready(&p->predictor))
		offer(p, false);
	if (predictor_curious(&p->predictor))
		start_probing(p);
}

static void on_patience(evutil_socket_t fd, short what, void *arg)
{
	struct local_echo *p = arg;

	if (predictor_deadline(&p->predictor) <= loop_now())
		predictor_retract(&p->predictor);
	local_echo_consider(p);
}

void local_echo_detach(struct local_echo *p)
{
	predictor_finish(&p->predictor);
	predictor_init(&p->predictor, &p->line->grants);
	local_echo_follow(p);
}

void local_echo_start(struct local_echo *p, struct line *line, struct ptypair *pty,
		      const struct queue *input)
{
	*p = (struct local_echo){.line = line, .pty = pty, .input = input};
	predictor_init(&p->predictor, &line->grants);
	p->probe = loop_timer(on_probe, p);
	p->patience = loop_timer(on_patience, p);
}

void local_echo_finish(struct local_echo *p)
{
	loop_free(&p->probe);
	loop_free(&p->patience);
	predictor_retract(&p->predictor);
	predictor_finish(&p->predictor);
}
