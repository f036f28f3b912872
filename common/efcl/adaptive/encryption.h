/*
 * Encryption: each session's two streams are one TLS connection. It lies above retransmission, so
 * an outage doesn't disturb it. If it fails it is never resumed, and the session must restart.
 */
#ifndef COMMON_EFCL_ADAPTIVE_ENCRYPTION_H
#define COMMON_EFCL_ADAPTIVE_ENCRYPTION_H

#include "common/efcl/cipher.h"
#include "common/efcl/profile.h"

struct encryption;

/*
 * Begins the handshake with the cipher in `efcl`'s config, or returns NULL if it has none. It
 * reports UP through `efcl` once the peer is authenticated, and DOWN or FAULT if that fails.
 */
struct encryption *encryption_create(struct efcl *efcl, bool compressed, usec now);
/* Accepts NULL. */
void encryption_destroy(struct encryption *encryption);

/* Whether the peer is authenticated and nothing has failed since. */
bool encryption_established(const struct encryption *encryption);

/* Takes the next bytes of the peer's stream. Then call encryption_read() until it returns 0. */
void encryption_hear(struct encryption *encryption, const uint8_t *data, size_t len, usec now);
size_t encryption_read(struct encryption *encryption, uint8_t *buf, size_t size, usec now);

/* Makes a record of `data`. The connection must be established. */
void encryption_write(struct encryption *encryption, const uint8_t *data, size_t len, usec now);
/* Moves up to `size` bytes of our stream to `buf`: records, the handshake, or an alert. */
size_t encryption_take(struct encryption *encryption, uint8_t *buf, size_t size);

/* When encryption_expired() will be true, or NEVER. These two accept NULL. */
usec encryption_deadline(const struct encryption *encryption);
/* Whether the session must now restart, after a failure or a handshake that has stalled. */
bool encryption_expired(struct encryption *encryption, usec now);

#endif
