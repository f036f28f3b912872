/*
 * The numbers in the CHANGE mark and in the FORMAT and PURGE signals, which all need
 * FEATURE_PORT_CONTROL. docs/protocol.md defines them.
 */
#ifndef COMMON_MUX_CHANGE_H
#define COMMON_MUX_CHANGE_H

#include <stdbool.h>
#include <stdint.h>

/* A CHANGE mark has one of these, and a value. The values are those on the wire. */
enum change_kind {
	/* A serial device's format. */
	CHANGE_BAUD,
	CHANGE_BITS,      /* 5 to 8 */
	CHANGE_PARITY,    /* none, even or odd, as in enum tty_parity */
	CHANGE_STOP_BITS, /* 1 or 2 */
	CHANGE_FLOW,      /* none, RTS/CTS or XON/XOFF, as in enum tty_flow */

	CHANGE_MODEM,   /* MODEM_DTR and MODEM_RTS */
	CHANGE_BREAK,   /* 1 begins a BREAK, and 0 ends it */
	CHANGE_RESTORE, /* the port's own format comes back */
	CHANGE_GAP,     /* the next item comes at least this many milliseconds after the last */
	CHANGE_ASK,     /* the DCC sends FORMAT, and then DONE with this value */
};

#define FORMAT_FIELDS (CHANGE_FLOW + 1)
#define CHANGE_VALUE_MAX ((1u << 25) - 1)
#define CHANGE_GAP_MAX 1000 /* milliseconds */

struct change {
	enum change_kind kind; /* it may be one that a later version added */
	uint32_t value;
};

/* A format, indexed by the first FORMAT_FIELDS kinds of change. */
struct format {
	uint32_t field[FORMAT_FIELDS];
};

uint32_t change_encode(struct change change);
struct change change_decode(uint32_t number);

/* Whether a serial device could have `value` in this field of its format. */
bool format_valid(enum change_kind field, uint32_t value);
uint32_t format_encode(const struct format *format);
struct format format_decode(uint32_t number);

/* A PURGE signal is a serial number, shifted by this much, above a value of at most COUNT_MASK. */
#define PURGE_SHIFT 22
#define PURGE_NUMBER_MASK 255u

#endif
