/*
 * The server's end of the Telnet protocol (RFC 854), with the options that a serial port needs. It
 * touches no descriptor: it is given the bytes that arrive, and appends to a queue those to send.
 */
#ifndef CHIOD_RFC2217_TELNET_H
#define CHIOD_RFC2217_TELNET_H

#include "common/queue.h"

/* This many bytes of a subnegotiation are kept, and the rest are skipped. */
#define TELNET_COMMAND_MAX 64

struct telnet_user {
	void (*data)(void *arg, const uint8_t *data, size_t len);
	/* The client has sent Telnet's BRK. */
	void (*send_break)(void *arg);
	/* The client has turned on the COM port option. This is called once. */
	void (*com_port_on)(void *arg);
	/* A command of that option has arrived, with `len` bytes of value. */
	void (*com_port)(void *arg, uint8_t command, const uint8_t *value, size_t len);
};

enum telnet_state {
	TELNET_DATA,
	TELNET_COMMAND, /* after IAC */
	TELNET_OPTION,  /* after WILL, WONT, DO or DONT */
	TELNET_SUB,     /* within a subnegotiation */
	TELNET_SUB_IAC,
};

enum telnet_side {
	TELNET_SERVER,
	TELNET_CLIENT,
	TELNET_SIDES
};
enum telnet_switch {
	TELNET_OFF,
	TELNET_OFFERED,
	TELNET_ON
};

#define TELNET_OPTIONS 4

/* Only telnet.c uses these fields. */
struct telnet {
	struct queue *out;
	const struct telnet_user *user;
	void *arg;

	enum telnet_state state;
	uint8_t verb;
	uint8_t sub[TELNET_COMMAND_MAX];
	size_t sub_len;
	bool after_cr, com_port_on;
	enum telnet_switch options[TELNET_OPTIONS][TELNET_SIDES];
};

/* Offers the options that put a client in binary mode, a character at a time, with no echo. */
void telnet_start(struct telnet *t, struct queue *out, const struct telnet_user *user, void *arg);
/* Takes bytes from the client. The replies that it queues itself are never longer than they are. */
void telnet_receive(struct telnet *t, const uint8_t *bytes, size_t len);

void telnet_send(struct telnet *t, const void *data, size_t len);
void telnet_send_com_port(struct telnet *t, uint8_t command, const void *value, size_t len);

#endif
