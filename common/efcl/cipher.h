/*
 * What encrypts an adaptive link: one TLS connection at a time, which reads and writes two buffers.
 * The EFCL's user supplies it, because the keys are in files and the EFCL opens none.
 */
#ifndef COMMON_EFCL_CIPHER_H
#define COMMON_EFCL_CIPHER_H

#include "common/buffer.h"

#define CIPHER_OVERHEAD 22 /* bytes that a record adds: a header of 5, a type and a tag of 16 */

/* The first member of an implementation's own struct. */
struct efcl_cipher {
	const struct efcl_cipher_ops *ops;
};

/* All but open() are called only while a connection is open. */
struct efcl_cipher_ops {
	/*
	 * Begins a connection that takes the peer's bytes from `in`, and adds its own to `out`. The
	 * handshake fails unless both ends name the same `protocol`, which is a constant.
	 */
	void (*open)(struct efcl_cipher *cipher, const char *protocol, struct buffer *in,
		     struct buffer *out);
	void (*close)(struct efcl_cipher *cipher);
	/* Continues the handshake. Returns true once the peer has proved that it has the key. */
	bool (*handshake)(struct efcl_cipher *cipher);
	/* Returns the number of bytes decrypted, which may be 0. */
	size_t (*read)(struct efcl_cipher *cipher, void *buf, size_t size);
	void (*write)(struct efcl_cipher *cipher, const void *buf, size_t len);
	/* Returns a message once the connection has failed, and NULL until then. */
	const char *(*error)(const struct efcl_cipher *cipher);
};

#endif
