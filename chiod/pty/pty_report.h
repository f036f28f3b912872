/*
 * The host's part in local echo on a display. It sends the DCC reports (common/overlay/report.h)
 * about a PTY, each at its place among the PTY's output. The DCC does all the predicting.
 */
#ifndef CHIOD_PTY_PTY_REPORT_H
#define CHIOD_PTY_PTY_REPORT_H

#include "chiod/line/line.h"
#include "chiod/pty/ptypair.h"
#include "common/overlay/report.h"

/* Only pty_report.c writes these fields. */
struct pty_report {
	struct line *line;
	struct ptypair *pty;
	const struct queue *input; /* keys not yet written to the PTY */
	struct event *timer;       /* reports keys that have had no output to be reported with */

	bool active;       /* reports are being sent; they are not on a fast link */
	bool keys_pending; /* keys have come since the last output */
	struct pty_state state;
	uint32_t sent[REPORT_STOP]; /* the last of each kind */
};

/* Whether the line's terminal is a display, behind a DCC that can predict for it. */
bool pty_report_applies(const struct line *line);

void pty_report_start(struct pty_report *r, struct line *line, struct ptypair *pty,
		      const struct queue *input);
/* Tells the DCC that nothing is to be shown any more. */
void pty_report_finish(struct pty_report *r);
/* The call has ended. */
void pty_report_detach(struct pty_report *r);

/* Sends whatever has changed. Call it when the PTY's modes or size may have. */
void pty_report_send(struct pty_report *r);
/* Call this one when keys come from the DCC, */
void pty_report_keys(struct pty_report *r, const uint8_t *keys, size_t len);
/* this one before output is written to the line, */
void pty_report_output(struct pty_report *r);
/* and this one when keys or output have moved on. */
void pty_report_update(struct pty_report *r);

/* Whether the DCC would predict, if it knew that a program is blocked in read(2). */
bool pty_report_needs_reader(const struct pty_report *r);
void pty_report_reader_waits(struct pty_report *r);

/* Whether the DCC may be predicting. */
bool pty_report_predicted(const struct pty_report *r);

#endif
