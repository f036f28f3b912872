/*
 * TLS 1.3 with a pre-shared key, whose identity is the concentrator's name. It
 * works between two spools and leaves the socket to its owner, who can then move
 * many records with one system call.
 */
#ifndef COMMON_LINK_TLS_H
#define COMMON_LINK_TLS_H

#include <stdbool.h>

#include "common/buffer.h"
#include "common/link/key.h"

struct tls;

/* `in` holds what came from the peer and `out` what is to go to it. They stay the caller's. */
struct tls *tls_create_client(const char *name, const struct key *key, struct buffer *in,
			      struct buffer *out);
struct tls *tls_create_server(const char *key_dir, struct buffer *in, struct buffer *out);
/* Leaves a close_notify in `out` if the connection was sound. */
void tls_destroy(struct tls *tls);

/* Whether a peer whose first byte is this speaks TLS. */
bool tls_recognise(uint8_t first);

/* Returns true once it is done. */
bool tls_handshake(struct tls *tls);
/* Returns the count, which may be 0. */
size_t tls_read(struct tls *tls, void *buf, size_t size);
void tls_write(struct tls *tls, const void *buf, size_t len);
/* A phrase once any of those has failed, and NULL until then. */
const char *tls_why(const struct tls *tls);

/* What the handshake proved. */
const char *tls_name(const struct tls *tls);
const struct key *tls_key(const struct tls *tls);

#endif
