#include "chiod/rfc2217/com_port.h"

#include <arpa/inet.h>
#include <string.h>

#include "common/tty/tty.h"
#include "common/xalloc.h"

/* pyserial gives up after three seconds, and the port may need longer than that to drain. */
#define ANSWER_TIME (2 * SEC)
#define OWED_MAX 256 /* a client that sends more commands of one kind gets no more answers */

enum command {
	SIGNATURE,
	SET_BAUDRATE,
	SET_DATASIZE,
	SET_PARITY,
	SET_STOPSIZE,
	SET_CONTROL,
	NOTIFY_LINESTATE,
	NOTIFY_MODEMSTATE,
	FLOWCONTROL_SUSPEND,
	FLOWCONTROL_RESUME,
	SET_LINESTATE_MASK,
	SET_MODEMSTATE_MASK,
	PURGE_DATA,
	FROM_SERVER = 100, /* added to a command in its answer */
};

/* The values of SET_CONTROL. Each of these asks for a state, and the values after it set one. */
enum control_group {
	CONTROL_FLOW = 0,
	CONTROL_BREAK = 4,
	CONTROL_DTR = 7,
	CONTROL_RTS = 10,
	CONTROL_INBOUND_FLOW = 13,
	CONTROL_LAST = 19,
};

#define CONTROL_DCD_FLOW 17
#define CONTROL_DSR_FLOW 19
#define LINE_BREAK 0x10
#define MODEM_RING 0x40
#define INBOUND_FLOW FORMAT_FIELDS /* an index of `owed` */

/* The RFC's codes for these are their indexes plus 1. It has others, which no port can have. */
static const uint32_t parities[] = {TTY_PARITY_NONE, TTY_PARITY_ODD, TTY_PARITY_EVEN};
static const uint32_t flows[] = {TTY_FLOW_NONE, TTY_FLOW_XONXOFF, TTY_FLOW_RTSCTS};

static uint8_t code_of(const uint32_t values[3], uint32_t value)
{
	return value == values[2] ? 3 : value == values[1] ? 2 : 1;
}

static void answer(struct com_port *cp, enum command command, uint8_t value)
{
	telnet_send_com_port(cp->telnet, command + FROM_SERVER, &value, 1);
}

static void answer_format(struct com_port *cp, int index)
{
	uint32_t value =
		port_control_format(cp->control, index == INBOUND_FLOW ? CHANGE_FLOW : index);

	if (index == CHANGE_BAUD)
		telnet_send_com_port(cp->telnet, SET_BAUDRATE + FROM_SERVER,
				     &(uint32_t){htonl(value)}, sizeof(value));
	else if (index == CHANGE_BITS || index == CHANGE_STOP_BITS)
		answer(cp, index == CHANGE_BITS ? SET_DATASIZE : SET_STOPSIZE, value);
	else if (index == CHANGE_PARITY)
		answer(cp, SET_PARITY, code_of(parities, value));
	else
		answer(cp, SET_CONTROL,
		       code_of(flows, value) +
			       (index == INBOUND_FLOW ? CONTROL_INBOUND_FLOW : CONTROL_FLOW));
}

static void owe(struct com_port *cp, int index, usec now)
{
	cp->owed[index] += cp->owed[index] < OWED_MAX;
	if (cp->deadline == NEVER)
		cp->deadline = now + ANSWER_TIME;
	port_control_ask(cp->control);
}

/* A value that isn't valid, such as 0, changes nothing and so only asks for the present one. */
static void set_format(struct com_port *cp, enum change_kind field, uint32_t value, usec now)
{
	if (format_valid(field, value))
		port_control_set_format(cp->control, field, value);
	owe(cp, field, now);
}

static void set_choice(struct com_port *cp, enum change_kind field, const uint32_t values[3],
		       uint8_t code, usec now)
{
	set_format(cp, field, code >= 1 && code <= 3 ? values[code - 1] : UINT32_MAX, now);
}

static void set_modem_line(struct com_port *cp, enum control_group group, unsigned line,
			   uint8_t value)
{
	unsigned others = cp->control->modem & ~line;

	if (value != group)
		port_control_set_modem(cp->control, value == group + 1 ? others | line : others);
	answer(cp, SET_CONTROL, group + (cp->control->modem & line ? 1 : 2));
}

static void set_control(struct com_port *cp, uint8_t value, usec now)
{
	if (value < CONTROL_BREAK || value == CONTROL_DCD_FLOW || value == CONTROL_DSR_FLOW) {
		set_choice(cp, CHANGE_FLOW, flows, value, now);
	} else if (value < CONTROL_DTR) {
		if (value != CONTROL_BREAK)
			port_control_set_break(cp->control, value == CONTROL_BREAK + 1);
		answer(cp, SET_CONTROL, CONTROL_BREAK + (cp->control->breaking ? 1 : 2));
	} else if (value < CONTROL_RTS) {
		set_modem_line(cp, CONTROL_DTR, MODEM_DTR, value);
	} else if (value < CONTROL_INBOUND_FLOW) {
		set_modem_line(cp, CONTROL_RTS, MODEM_RTS, value);
	} else if (value <= CONTROL_LAST) {
		owe(cp, INBOUND_FLOW, now); /* a port has one setting for both directions */
	}
}

static uint8_t modem_state(unsigned modem)
{
	return (modem & MODEM_CD ? 0x80 : 0) | (modem & MODEM_RI ? MODEM_RING : 0) |
	       (modem & MODEM_DSR ? 0x20 : 0) | (modem & MODEM_CTS ? 0x10 : 0);
}

static void notify_modem(struct com_port *cp, uint8_t state)
{
	uint8_t changed = state ^ cp->modem_state;
	/* The low four bits say which lines changed, but for RI only that a ring has ended. */
	uint8_t deltas = (changed & ~(state & MODEM_RING)) >> 4;

	cp->modem_state = state;
	if ((changed | deltas) & cp->modem_mask)
		answer(cp, NOTIFY_MODEMSTATE, (state | deltas) & cp->modem_mask);
}

static void take_byte_command(struct com_port *cp, uint8_t command, uint8_t value, usec now)
{
	switch (command) {
	case SET_DATASIZE:
		set_format(cp, CHANGE_BITS, value, now);
		break;
	case SET_PARITY:
		set_choice(cp, CHANGE_PARITY, parities, value, now);
		break;
	case SET_STOPSIZE:
		set_format(cp, CHANGE_STOP_BITS, value, now);
		break;
	case SET_CONTROL:
		set_control(cp, value, now);
		break;
	case SET_LINESTATE_MASK:
		cp->line_mask = value;
		answer(cp, command, value);
		break;
	case SET_MODEMSTATE_MASK:
		cp->modem_mask = value;
		answer(cp, command, value);
		break;
	case PURGE_DATA:
		if (value == 0 || value > (COM_PORT_PURGE_INPUT | COM_PORT_PURGE_OUTPUT))
			break;
		cp->purge(cp->arg, value);
		answer(cp, command, value);
		break;
	default:
		break;
	}
}

void com_port_command(struct com_port *cp, uint8_t command, const uint8_t *value, size_t len,
		      usec now)
{
	static const char signature[] = "bccterm " BCCTERM_VERSION;
	uint32_t baud;

	if (command == SIGNATURE && len == 0) {
		telnet_send_com_port(cp->telnet, SIGNATURE + FROM_SERVER, signature,
				     strlen(signature));
	} else if (command == SET_BAUDRATE && len == sizeof(baud)) {
		memcpy(&baud, value, sizeof(baud));
		set_format(cp, CHANGE_BAUD, ntohl(baud), now);
	} else if (command == NOTIFY_MODEMSTATE) { /* pyserial's poll_modem */
		answer(cp, command, cp->modem_state & cp->modem_mask);
	} else if (command == FLOWCONTROL_SUSPEND || command == FLOWCONTROL_RESUME) {
		cp->suspended = command == FLOWCONTROL_SUSPEND;
	} else if (len == 1) {
		take_byte_command(cp, command, value[0], now);
	}
}

usec com_port_update(struct com_port *cp, unsigned modem, usec now)
{
	if (cp->on)
		notify_modem(cp, modem_state(modem));
	if (cp->deadline == NEVER || (now < cp->deadline && !port_control_settled(cp->control)))
		return cp->deadline;
	for (size_t i = 0; i < NELEM(cp->owed); i++)
		for (; cp->owed[i] > 0; cp->owed[i]--)
			answer_format(cp, (int)i);
	cp->deadline = NEVER;
	return NEVER;
}

void com_port_notify_break(struct com_port *cp)
{
	if (cp->line_mask & LINE_BREAK)
		answer(cp, NOTIFY_LINESTATE, LINE_BREAK);
}

/* pyserial can't report a modem line until it has had one notice. */
void com_port_turn_on(struct com_port *cp, unsigned modem)
{
	cp->on = true;
	cp->modem_state = modem_state(modem);
	answer(cp, NOTIFY_MODEMSTATE, cp->modem_state);
}

void com_port_start(struct com_port *cp, struct telnet *telnet, struct port_control *control,
		    com_port_purge_fn *purge, void *arg)
{
	*cp = (struct com_port){
		.telnet = telnet,
		.control = control,
		.purge = purge,
		.arg = arg,
		.modem_mask = UINT8_MAX,
		.deadline = NEVER,
	};
}
