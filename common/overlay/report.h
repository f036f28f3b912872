/*
 * What the host reports about a program's PTY, so that the DCC can predict the program's echo. Each
 * report is the number in one PTY mark. docs/protocol.md defines the encoding.
 */
#ifndef COMMON_OVERLAY_REPORT_H
#define COMMON_OVERLAY_REPORT_H

#include <stdbool.h>
#include <stdint.h>

#include "common/usec.h"

/* Nothing is predicted if the round trip is shorter than this. */
#define PREDICTION_DELAY_MIN (20 * MSEC)

enum report_kind {
	REPORT_KEYS,  /* the keys up to `cseq` have been written to the PTY */
	REPORT_STATE, /* who reads it, and how */
	REPORT_SIZE,
	REPORT_STOP, /* there will be no more reports for now, so stop predicting */
};

/* Who deals with the keys. */
enum pty_reader {
	READER_HIDDEN,      /* nothing may be predicted, as at a password prompt */
	READER_KERNEL,      /* canonical mode with ECHO */
	READER_LINE_EDITOR, /* not canonical, but with ISIG and OPOST, as for readline */
	READER_TEXT_EDITOR, /* a program that is known to be one, such as vim */
	READER_RAW,         /* anything else; it may pass the keys on, as ssh and tmux do */
};

struct pty_state {
	enum pty_reader reader;
	bool waiting;      /* READER_KERNEL: a program is blocked in read(2) */
	bool cautious;     /* echo must be proved again on every line */
	uint8_t erase_key; /* READER_KERNEL: VERASE, or 0 if editing keys echo in an unusual way */
	uint16_t program;  /* a hash of the foreground process group and the termios flags */
};

struct report {
	enum report_kind kind;
	uint32_t cseq;
	struct pty_state state;
	unsigned rows, cols;
};

/* Whether a terminal of this TERM is one that predictions can be drawn on. */
bool term_is_display(const char *term);

uint32_t report_encode(const struct report *report);
struct report report_decode(uint32_t number);

#endif
