/*
 * The commands of Telnet's COM port option (RFC 2217), for one client.
 *
 * A change of format is answered when the DCC has made it, with the value that the device then has.
 * The other commands are answered at once. Clients wait for each answer, so a round trip there
 * would stretch the pulses of a reset sequence.
 */
#ifndef CHIOD_RFC2217_COM_PORT_H
#define CHIOD_RFC2217_COM_PORT_H

#include "chiod/line/port_control.h"
#include "chiod/rfc2217/telnet.h"

enum {
	COM_PORT_PURGE_INPUT = 1, /* what the device has sent */
	COM_PORT_PURGE_OUTPUT = 2,
};

typedef void com_port_purge_fn(void *arg, unsigned which);

#define COM_PORT_ANSWERS (FORMAT_FIELDS + 1) /* the last is for inbound flow control */

/* Others read `suspended`. */
struct com_port {
	struct telnet *telnet;
	struct port_control *control;
	com_port_purge_fn *purge;
	void *arg;

	bool on;        /* the client uses the option, and so gets notices */
	bool suspended; /* the client has asked for no more data for now */
	uint8_t modem_mask, line_mask;
	uint8_t modem_state; /* as the client was last told it */

	unsigned owed[COM_PORT_ANSWERS]; /* how many commands await each answer */
	usec deadline; /* when they are answered even if the DCC hasn't reported */
};

void com_port_start(struct com_port *cp, struct telnet *telnet, struct port_control *control,
		    com_port_purge_fn *purge, void *arg);
/* The client has turned the option on. `modem` has the MODEM_* inputs that are up. */
void com_port_turn_on(struct com_port *cp, unsigned modem);
/* Carries out a command. One that is unknown, or has a value of the wrong length, is ignored. */
void com_port_command(struct com_port *cp, uint8_t command, const uint8_t *value, size_t len,
		      usec now);
/* Sends the answers and the notices that are due. Returns when to call it again, or NEVER. */
usec com_port_update(struct com_port *cp, unsigned modem, usec now);
/* The port has received BREAK. */
void com_port_notify_break(struct com_port *cp);

#endif
