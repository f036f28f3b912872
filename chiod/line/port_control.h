/*
 * A program's control of its line's serial port: the format, DTR and RTS, and BREAK. Each change
 * goes into the line's output as a CHANGE mark, so it keeps its place among the data. The time
 * between a change and its neighbours goes too, so that a pulse keeps its width when the link
 * delivers both its ends at once.
 *
 * The DCC forgets all but DTR and RTS when a call ends, so they are sent again for the next. With
 * no call, or a DCC that lacks FEATURE_PORT_CONTROL, DTR and RTS go at once by SIGNAL_MODEM.
 */
#ifndef CHIOD_LINE_PORT_CONTROL_H
#define CHIOD_LINE_PORT_CONTROL_H

#include "common/mux/change.h"
#include "common/mux/channel.h"
#include "common/usec.h"

/* Others read these fields. Only port_control.c writes them. */
struct port_control {
	const char *name;
	struct queue *output;
	struct channel *channel; /* NULL while no concentrator has the port */
	bool agreed;             /* the DCC has FEATURE_PORT_CONTROL */
	bool device;             /* the port is a serial device */
	bool in_order;           /* there is a call on a device, and marks may be sent */

	/* The next four have a bit for each kind of change. */
	unsigned chosen;      /* the fields of `wanted` that the program has set */
	unsigned unsent;      /* waiting for a call, or for room in the output */
	unsigned unconfirmed; /* the fields that were sent, and that the DCC has yet to report */
	unsigned used;        /* sent in this call */
	struct format wanted;
	unsigned modem; /* MODEM_DTR and MODEM_RTS */
	bool breaking;
	bool watching; /* the program wants to know the modem's input lines */

	bool known; /* the DCC has reported `actual` */
	struct format actual;
	uint32_t asked, done; /* the values in the last ASK and the last DONE */
	unsigned refusals;    /* how often the device has refused a format */
	bool too_old_logged;

	usec last_item; /* when the last data or change was queued */
	bool after_change;
};

/* These are for line.c. */

void port_control_init(struct port_control *pc, const char *name, struct queue *output);
/* `channel` is NULL when the line loses its own. */
void port_control_connect(struct port_control *pc, struct channel *channel, bool agreed);
/* The DCC has announced the port, which is a serial `device` or not. */
void port_control_describe(struct port_control *pc, bool device);
void port_control_begin_call(struct port_control *pc, bool device);
void port_control_end_call(struct port_control *pc);
/* Call this just before adding data to the output. */
void port_control_before_data(struct port_control *pc);
/* Some of the output has been sent. */
void port_control_progress(struct port_control *pc);
/* SIGNAL_FORMAT or SIGNAL_DONE has arrived. */
void port_control_signal(struct port_control *pc, enum signal_kind kind, uint32_t value);

/* The rest are for the program. Its progress() is called when the DCC has reported. */

/*
 * Sets a field to a valid value. Returns false, and logs why, if the DCC is too old. If the device
 * refuses the value, that is logged, counted in `refusals`, and the field is no longer `chosen`.
 */
bool port_control_set_format(struct port_control *pc, enum change_kind field, uint32_t value);
void port_control_set_modem(struct port_control *pc, unsigned lines);
/* The DCC reads the input lines only while this is on, since that is slow on USB. */
void port_control_watch_modem(struct port_control *pc, bool on);
void port_control_set_break(struct port_control *pc, bool on);
/* Ends a BREAK, brings back the port's own format, and raises DTR and RTS. */
void port_control_restore(struct port_control *pc);

/* Asks the DCC for `actual`, if there is a call on a device and it isn't known. */
void port_control_ask(struct port_control *pc);
/* Whether the DCC has carried out every change of format, and has answered port_control_ask(). */
bool port_control_settled(const struct port_control *pc);
/* The value that a field has, or will have unless the device refuses it. It is 0 if unknown. */
uint32_t port_control_format(const struct port_control *pc, enum change_kind field);

#endif
