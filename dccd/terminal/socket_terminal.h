/*
 * The terminal that bccterm runs in. bccterm's foreground process owns the real terminal, and
 * relays its keys and output through a socket (see dccd/bccterm/front.h). There is only one call,
 * and the port's owner decides when it begins.
 */
#ifndef DCCD_TERMINAL_SOCKET_TERMINAL_H
#define DCCD_TERMINAL_SOCKET_TERMINAL_H

#include "dccd/terminal/terminal.h"

/* The port's owner fills this in, and points the port's config at it. It must outlive the port. */
struct terminal_socket {
	int fd; /* non-blocking; the terminal doesn't close it */
	unsigned rows, cols;
	/* The host has hung up on the port or disabled it, or the socket has closed. */
	void (*hung_up)(void *arg);
	void *arg;
	/* Is offered the keys first, and returns true if it has taken them from the call. */
	bool (*take_keys)(void *arg, const uint8_t *keys, size_t len);

	struct terminal *terminal; /* socket_terminal.c sets this while the port is enabled */
};

struct terminal *socket_terminal_create(const struct port_config *config,
					const struct terminal_user *user, void *arg);

/* These do nothing while the port is disabled. */
void socket_terminal_begin_call(struct terminal_socket *socket);
/* Call this after changing `rows` or `cols`. */
void socket_terminal_resized(struct terminal_socket *socket);
/* Sends BREAK to the host, after the keys that are in the socket. */
void socket_terminal_break(struct terminal_socket *socket);

#endif
