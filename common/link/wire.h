/*
 * A wire is one TCP connection, with or without TLS, one open serial device, or a pair of
 * pipes. It never blocks: output that the kernel won't take yet is kept in a backlog and sent
 * later.
 *
 * After a wire has failed, reads return nothing and writes are discarded. Its owner should check
 * wire_error() after each use, and destroy the wire if there is an error.
 */
#ifndef COMMON_LINK_WIRE_H
#define COMMON_LINK_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/link/key.h"
#include "common/tty/tty.h"

/* A wire_read() with this much room leaves no data buffered in the wire. */
#define WIRE_READ_ROOM 131072

struct wire;

/* A callback may destroy the wire or give it to another owner. */
struct wire_owner {
	void (*readable)(void *arg);
	/* Called when some of the backlog has been sent, or sending it has failed. */
	void (*progress)(void *arg);
};

/* The callback by which a dialer or a serial device hands a new wire to its link. */
typedef void wire_ready_fn(void *arg, struct wire *wire);

/* These take over a non-blocking descriptor. `where` is the address or path, for messages. */
struct wire *wire_create_socket(int fd, const char *where);
struct wire *wire_create_tty(int fd, const char *where);
/* Reads `in` and writes `out`, which may be pipes, sockets or a terminal. It takes over both. */
struct wire *wire_create_pair(int in, int out, const char *where);
/* Makes wire_destroy() give a serial device these modes. */
void wire_restore_at_end(struct wire *wire, const struct tty_modes *modes);
void wire_destroy(struct wire *wire);
/* Sets the callbacks. readable() is called soon, in case the previous owner left data unread. */
void wire_set_owner(struct wire *wire, const struct wire_owner *owner, void *arg);

const char *wire_error(const struct wire *wire); /* a message, or NULL if it hasn't failed */
const char *wire_where(const struct wire *wire);
bool wire_is_tty(const struct wire *wire);
/* Has `tap` called with whatever is read from the wire's descriptor. */
typedef void wire_tap_fn(void *arg, const uint8_t *data, size_t len);
void wire_set_tap(struct wire *wire, wire_tap_fn *tap, void *arg);

/*
 * Returns the number of bytes read, which may be 0, after at most one system call. It may return
 * some bytes and also fail.
 */
size_t wire_read(struct wire *wire, void *buf, size_t size);
/* Always accepts all `len` bytes, so the owner must keep wire_backlog() within a bound. */
void wire_write(struct wire *wire, const void *buf, size_t len);
size_t wire_backlog(const struct wire *wire);
/* Discards the output that a serial device hasn't sent yet, including the kernel's. */
void wire_discard_output(struct wire *wire);
/* Begins or ends BREAK on a serial device. */
void wire_set_break(struct wire *wire, bool on);

/* Returns the next byte, undecrypted and without consuming it, or -1 if none has arrived. */
int wire_peek(struct wire *wire);

/* These begin a TLS handshake. The client sends its first message immediately. */
void wire_start_tls_client(struct wire *wire, const char *name, const struct key *key);
void wire_start_tls_server(struct wire *wire, const char *key_dir);
/* Turns TLS off again when the peer has answered in plain text, so that its answer can be read. */
void wire_abandon_tls(struct wire *wire);
/* Continues the TLS handshake. Returns true once it is complete, or if there is no TLS. */
bool wire_handshake(struct wire *wire);
/* The concentrator's name and the key that the handshake used, or NULL if there is no TLS. */
const char *wire_name(const struct wire *wire);
const struct key *wire_key(const struct wire *wire);

#endif
