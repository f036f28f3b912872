/*
 * The cipher of a serial link that has a key. It uses the same TLS and the same key files as a TCP
 * link, and reads the key afresh for each handshake.
 */
#ifndef COMMON_LINK_SERIAL_CIPHER_H
#define COMMON_LINK_SERIAL_CIPHER_H

#include "common/efcl/cipher.h"
#include "common/link/link_config.h"

/*
 * Returns NULL unless `config` has a key and is not for TCP. `name` is the concentrator's, and is
 * ignored at the host. `config` and `name` are not copied, and must outlive the result.
 */
struct efcl_cipher *serial_cipher_create(const struct link_config *config, const char *name);
/* Accepts NULL. The EFCL that used the cipher must be destroyed first. */
void serial_cipher_destroy(struct efcl_cipher *cipher);

/* The name whose key the peer has proved that it holds, or NULL if it has proved none. */
const char *serial_cipher_name(const struct efcl_cipher *cipher);
/* Whether a connection is using a key that is not the one which `config` now gives. */
bool serial_cipher_is_stale(const struct efcl_cipher *cipher, const struct link_config *config);

#endif
