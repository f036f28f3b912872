/* Real ciphers for the two ends of a simulated link, with key files in a scratch folder. */
#ifndef TESTS_SIM_KEYS_H
#define TESTS_SIM_KEYS_H

#include "common/link/serial_cipher.h"

#define KEYS_NAME "lab" /* the concentrator's */

struct keys {
	char *folder;
	char *paths[2]; /* of each end's copy of the key; the host's is second */
	struct link_config configs[2];
	struct efcl_cipher *ciphers[2];
};

/* Both ends start with the same key. */
struct keys *keys_create(void);
/* The EFCLs must be destroyed first. */
void keys_destroy(struct keys *keys);

/* Replaces one end's key file with a key that is `digit` over and over. */
void keys_write(struct keys *keys, bool host, char digit);

#endif
