#include "chiod/rfc2217/telnet.h"

#include <string.h>

enum {
	SE = 240,
	BRK = 243,
	SB = 250,
	WILL,
	WONT,
	DO,
	DONT,
	IAC
};

enum option {
	BINARY,
	ECHO,
	SUPPRESS_GO_AHEAD,
	COM_PORT
};

enum policy {
	REFUSE,
	ACCEPT,
	OFFER
};

static const struct {
	uint8_t code;
	enum policy policy[TELNET_SIDES];
} options[TELNET_OPTIONS] = {
	[BINARY] = {0, {OFFER, OFFER}},
	[ECHO] = {1, {OFFER, REFUSE}}, /* the device echoes, so the client must not */
	[SUPPRESS_GO_AHEAD] = {3, {OFFER, ACCEPT}},
	/* pyserial takes an early offer for the answer to a request that it then never sends. */
	[COM_PORT] = {44, {ACCEPT, ACCEPT}},
};

static void send_verb(struct telnet *t, enum telnet_side side, bool on, uint8_t code)
{
	static const uint8_t verbs[TELNET_SIDES][2] = {{WONT, WILL}, {DONT, DO}};

	queue_put(t->out, (uint8_t[]){IAC, verbs[side][on], code}, 3);
}

static void note_com_port(struct telnet *t)
{
	if (t->com_port_on)
		return;
	t->com_port_on = true;
	t->user->com_port_on(t->arg);
}

/* Only a request that changes an option is answered, so that two ends can't loop (RFC 1143). */
static void negotiate(struct telnet *t, uint8_t code)
{
	enum telnet_side side = t->verb == DO || t->verb == DONT ? TELNET_SERVER : TELNET_CLIENT;
	bool on = t->verb == DO || t->verb == WILL;
	enum telnet_switch *now;
	size_t i = 0;

	while (i < TELNET_OPTIONS && options[i].code != code)
		i++;
	if (i == TELNET_OPTIONS || options[i].policy[side] == REFUSE) {
		if (on)
			send_verb(t, side, false, code);
		return;
	}
	now = &t->options[i][side];
	if (*now == (on ? TELNET_OFF : TELNET_ON))
		send_verb(t, side, on, code);
	*now = on ? TELNET_ON : TELNET_OFF;
	if (on && i == COM_PORT)
		note_com_port(t);
}

static void end_subnegotiation(struct telnet *t)
{
	if (t->sub_len < 2 || t->sub[0] != options[COM_PORT].code)
		return;
	note_com_port(t);
	t->user->com_port(t->arg, t->sub[1], t->sub + 2, t->sub_len - 2);
}

static void add_to_subnegotiation(struct telnet *t, uint8_t c)
{
	if (t->sub_len < sizeof(t->sub))
		t->sub[t->sub_len++] = c;
}

/* Takes the byte after IAC, and returns the next state. */
static enum telnet_state take_command(struct telnet *t, uint8_t c)
{
	if (c == IAC) {
		t->after_cr = false;
		t->user->data(t->arg, &c, 1);
	} else if (c == BRK) {
		t->user->send_break(t->arg);
	} else if (c == SB) {
		t->sub_len = 0;
		return TELNET_SUB;
	} else if (c >= WILL) {
		t->verb = c;
		return TELNET_OPTION;
	}
	return TELNET_DATA;
}

/* Takes a byte that isn't plain data, and returns the next state. */
static enum telnet_state take_byte(struct telnet *t, uint8_t c)
{
	switch (t->state) {
	case TELNET_DATA:
		return TELNET_COMMAND;
	case TELNET_COMMAND:
		return take_command(t, c);
	case TELNET_OPTION:
		negotiate(t, c);
		return TELNET_DATA;
	case TELNET_SUB:
		if (c == IAC)
			return TELNET_SUB_IAC;
		break;
	case TELNET_SUB_IAC:
		if (c == IAC)
			break;
		/* Any other command than SE abandons the subnegotiation. */
		if (c == SE)
			end_subnegotiation(t);
		return take_command(t, c);
	}
	add_to_subnegotiation(t, c);
	return TELNET_SUB;
}

/*
 * Passes on data from the start of `bytes`, and returns how much it took. A client that has refused
 * binary mode sends Enter as CR NUL. One that hasn't answered may not speak Telnet at all.
 */
static size_t take_data(struct telnet *t, const uint8_t *bytes, size_t len)
{
	bool text = t->options[BINARY][TELNET_CLIENT] == TELNET_OFF;
	size_t n = 0;

	if (text && t->after_cr && bytes[0] == '\0') {
		t->after_cr = false;
		return 1;
	}
	while (n < len && bytes[n] != IAC && !(text && n > 0 && bytes[n - 1] == '\r'))
		n++;
	t->after_cr = bytes[n - 1] == '\r';
	t->user->data(t->arg, bytes, n);
	return n;
}

void telnet_receive(struct telnet *t, const uint8_t *bytes, size_t len)
{
	for (size_t i = 0; i < len;) {
		if (t->state == TELNET_DATA && bytes[i] != IAC)
			i += take_data(t, bytes + i, len - i);
		else
			t->state = take_byte(t, bytes[i++]);
	}
}

void telnet_send(struct telnet *t, const void *data, size_t len)
{
	const uint8_t *rest = data, *end = rest + len, *iac;

	for (; rest < end && (iac = memchr(rest, IAC, end - rest)) != NULL; rest = iac + 1) {
		queue_put(t->out, rest, iac + 1 - rest);
		queue_put(t->out, iac, 1);
	}
	queue_put(t->out, rest, end - rest);
}

void telnet_send_com_port(struct telnet *t, uint8_t command, const void *value, size_t len)
{
	queue_put(t->out, (uint8_t[]){IAC, SB, options[COM_PORT].code, command}, 4);
	telnet_send(t, value, len);
	queue_put(t->out, (uint8_t[]){IAC, SE}, 2);
}

void telnet_start(struct telnet *t, struct queue *out, const struct telnet_user *user, void *arg)
{
	*t = (struct telnet){.out = out, .user = user, .arg = arg};
	for (int i = 0; i < TELNET_OPTIONS; i++) {
		for (int side = 0; side < TELNET_SIDES; side++) {
			if (options[i].policy[side] != OFFER)
				continue;
			t->options[i][side] = TELNET_OFFERED;
			send_verb(t, side, true, options[i].code);
		}
	}
}
