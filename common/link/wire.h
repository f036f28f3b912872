/*
 * One TCP connection, with or without TLS, or one open serial device. It never
 * blocks: what the kernel won't take yet is kept, and sent when it will.
 *
 * A wire that has failed reads nothing and drops what it is given, and
 * wire_why() says why. Its owner looks there after using it, and destroys it.
 */
#ifndef COMMON_LINK_WIRE_H
#define COMMON_LINK_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/link/key.h"

#define WIRE_READ_ROOM 131072 /* a wire_read() with this much room leaves nothing behind */

struct wire;

/* A callback may destroy the wire or give it to another owner. */
struct wire_owner {
	void (*readable)(void *arg);
	/* Some of the backlog has gone, or the wire has failed. */
	void (*progress)(void *arg);
};

/* How a source of wires hands one over. */
typedef void wire_taker_fn(void *arg, struct wire *wire);

/* These take a non-blocking descriptor. `where` names the far end, for people. */
struct wire *wire_create_socket(int fd, const char *where);
struct wire *wire_create_tty(int fd, const char *where);
void wire_destroy(struct wire *wire);
/* readable() is called soon, in case the last owner left something unread. */
void wire_own(struct wire *wire, const struct wire_owner *owner, void *arg);

const char *wire_why(const struct wire *wire); /* a phrase, or NULL while all is well */
const char *wire_where(const struct wire *wire);

/* Returns the count, which may be 0, after one system call at most. It may fail after some. */
size_t wire_read(struct wire *wire, void *buf, size_t size);
/* Takes it all. The owner bounds the backlog. */
void wire_write(struct wire *wire, const void *buf, size_t len);
size_t wire_backlog(const struct wire *wire);
/* Forgets the output that a serial device hasn't sent. */
void wire_discard_output(struct wire *wire);

/* The next byte as it came, which is left to be read; or -1 if there is none yet. */
int wire_peek(struct wire *wire);

/* The client speaks at once. */
void wire_start_tls_client(struct wire *wire, const char *name, const struct key *key);
void wire_start_tls_server(struct wire *wire, const char *key_dir);
/* Gives up a handshake with a peer that has answered in the clear, so that it can be read. */
void wire_abandon_tls(struct wire *wire);
/* Moves the handshake on. Returns true once it is done, or if there is no TLS. */
bool wire_handshake(struct wire *wire);
/* What the handshake proved, or NULL if there is no TLS. */
const char *wire_name(const struct wire *wire);
const struct key *wire_key(const struct wire *wire);

#endif
