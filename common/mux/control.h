/* The multiplexer's control characters and numbers. docs/protocol.md defines them. */
#ifndef COMMON_MUX_CONTROL_H
#define COMMON_MUX_CONTROL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CONTROL_LIMIT 040 /* characters below it are control characters */
#define CONTROL_ARGS_MAX 4
#define NUMBER_SIZE_MAX 7 /* the most characters that a 32-bit number takes */

#define CONTROL_CHANNEL 0
#define CHANNEL_COUNT 4096

/*
 * Credit and CSEQ (a position in a call's input) are sent modulo COUNT_MASK + 1, which is far more
 * than a port can have in flight.
 */
#define COUNT_MASK ((1u << 22) - 1)

enum control {
	/* These frame the stream, and say which channel its characters belong to. */
	CTL_SHIFT1 = 001,
	CTL_RUN = 002,
	CTL_INC = 003,
	CTL_DOC = 004,
	CTL_CHS = 005,
	CTL_BST = 006,
	CTL_ADC = 007,
	CTL_RATE = 010,
	CTL_RST = 011,
	/* Marks, which keep their place among a port's characters. */
	CTL_TAG = 012,
	CTL_SNULL = 013,
	CTL_STR = 014,
	CTL_REC = 015,
	CTL_CSYNC = 016,
	CTL_EOE = 017,
	CTL_UNDO = 020,
	CTL_CALL = 021,
	CTL_HUP = 022,
	CTL_CBREAK = 023,
	CTL_SUB = 024,
	CTL_SUBI = 025,
	CTL_PTY = 036,    /* a report on the host's PTY; needs FEATURE_PTY_REPORTS */
	CTL_CHANGE = 037, /* to a serial port; see change.h */
	/* Signals, which name their port and overtake whatever it has queued. */
	CTL_RER = 032,
	CTL_CRD = 033,
	CTL_SIG = 034,
};

/* A channel's waiting signals are sent in this order. The values are those in SIG on the wire. */
enum signal_kind {
	SIGNAL_COUNT,
	SIGNAL_RESYNC,
	SIGNAL_ANSWER,
	SIGNAL_FLUSH,
	SIGNAL_RER, /* travels as CTL_RER */
	SIGNAL_SEEN,
	SIGNAL_DROP,
	SIGNAL_QUIT_KEY,
	SIGNAL_INTERRUPT_KEYS,
	SIGNAL_FLOW_KEYS,
	SIGNAL_STOP,
	SIGNAL_MODEM,
	SIGNAL_SIZE,
	SIGNAL_QUIT,
	SIGNAL_ATTENTION,
	SIGNAL_STUCK,
	SIGNAL_CREDIT, /* travels as CTL_CRD */
	/* These need FEATURE_PORT_CONTROL. */
	SIGNAL_PURGE,
	SIGNAL_FORMAT,
	SIGNAL_DONE,
	SIGNAL_WATCH,
	SIGNAL_KINDS,
};

#define SIGNAL_ARGS 3  /* RER has three arguments; other signals have one */
#define CALL_MASK 127u /* calls on a port are numbered modulo 128 */

/* The bits of SIGNAL_MODEM: the first two from the host, the rest from the DCC. */
enum {
	MODEM_DTR = 1,
	MODEM_RTS = 2,
	MODEM_CD = 4,
	MODEM_CTS = 8,
	MODEM_DSR = 16,
	MODEM_RI = 32,
};

enum direction {
	OUTPUT = 1, /* from the host */
	INPUT = 2,
};

struct control_info {
	const char *name; /* NULL for a character that has no meaning */
	uint8_t directions;
	uint8_t args; /* how many numbers follow it */
	bool mark;
	uint8_t cost; /* the credit that a mark uses; 0 if it is never queued */
};

const struct control_info *control_info(uint8_t code);
/* Returns NULL for an unknown kind, such as one that a later version added. */
const char *control_signal_name(uint32_t kind);

/* Writes a control character and its arguments at `p`, and returns a pointer past them. */
uint8_t *control_put(uint8_t *p, enum control code, const uint32_t *args);
uint8_t *control_put_number(uint8_t *p, uint32_t value);

struct number_reader {
	uint64_t value, scale; /* zeroed before a number's first character */
};

/*
 * Reads the next character of a number, which must be 040 or more. Returns 1 if the number is
 * complete, 0 if more is needed, or -1 if it is too large.
 */
int control_read_number(struct number_reader *reader, uint8_t c);

#endif
