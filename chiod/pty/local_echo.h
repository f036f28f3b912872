/*
 * Local echo for a PTY, in one of two ways. A display gets predictions from the DCC, for which
 * pty_report.h sends the facts. Any other terminal, a classic link and a released DCC get the
 * paper's echo, which predictor.h grants.
 */
#ifndef CHIOD_PTY_LOCAL_ECHO_H
#define CHIOD_PTY_LOCAL_ECHO_H

#include "chiod/line/line.h"
#include "chiod/pty/pty_report.h"
#include "chiod/pty/ptypair.h"
#include "common/echo/predictor.h"

struct local_echo {
	struct predictor predictor;
	struct pty_report report;
	struct line *line;
	struct ptypair *pty;
	const struct queue *input; /* keys not yet written to the PTY */
	struct event *overdue;     /* fires at predictor_deadline() */

	/* No event says that a program has begun to wait in read(2), so a timer checks. */
	struct event *probe;
	usec probe_interval;
	bool had_reader; /* at the last check */
};

void local_echo_start(struct local_echo *e, struct line *line, struct ptypair *pty,
		      const struct queue *input);
/* Ends local echo, and has the DCC erase what the PTY has not confirmed. */
void local_echo_finish(struct local_echo *e);

/* The PTY's modes or size, or the line's config, may have changed. */
void local_echo_follow(struct local_echo *e);
/* Keys from the DCC, before they are written to the PTY. */
void local_echo_keys(struct local_echo *e, const uint8_t *keys, size_t len);
/* Writes the PTY's output to the line, less what the terminal already shows. */
void local_echo_output(struct local_echo *e, const uint8_t *data, size_t len);
/* Call it after keys or output have moved. It grants local echo if that has become safe. */
void local_echo_update(struct local_echo *e);
/* The call has ended, so forget what its screen showed. */
void local_echo_detach(struct local_echo *e);

#endif
