/*
 * TLS 1.3 with a pre-shared key, whose identity is the concentrator's name. This module reads and
 * writes two buffers and never touches the socket, so its owner can move many TLS records with one
 * system call.
 */
#ifndef COMMON_LINK_TLS_H
#define COMMON_LINK_TLS_H

#include <stdbool.h>

#include "common/buffer.h"
#include "common/link/key.h"

struct tls;

/* `in` holds bytes received from the peer, and `out` bytes to send. The caller owns both. */
struct tls *tls_create_client(const char *name, const struct key *key, struct buffer *in,
			      struct buffer *out);
struct tls *tls_create_server(const char *key_dir, struct buffer *in, struct buffer *out);
/*
 * Call this before the handshake of a serial link. It makes the handshake short, and makes it fail
 * unless both ends name the same `protocol`, of at most 30 characters, by ALPN.
 */
void tls_use_for_serial(struct tls *tls, const char *protocol);
/* Appends a close_notify alert to `out`, unless the connection has failed or never completed. */
void tls_destroy(struct tls *tls);

/* Whether `first`, the first byte received on a connection, begins a TLS handshake or alert. */
static inline bool tls_recognise(uint8_t first)
{
	return first == 22 || first == 21; /* their content types, in RFC 8446, section 5.1 */
}

/* Continues the handshake. Returns true once it is complete. */
bool tls_handshake(struct tls *tls);
/* Returns the number of bytes decrypted, which may be 0. */
size_t tls_read(struct tls *tls, void *buf, size_t size);
void tls_write(struct tls *tls, const void *buf, size_t len);
/* Returns an error message once a handshake, read or write has failed, and NULL until then. */
const char *tls_error(const struct tls *tls);

/* The concentrator's name and the key that the handshake used. */
const char *tls_name(const struct tls *tls);
const struct key *tls_key(const struct tls *tls);

#endif
