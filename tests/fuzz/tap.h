/* Two real EFCLs in session, and between them a tap that loses, damages and forges. */
#ifndef TESTS_FUZZ_TAP_H
#define TESTS_FUZZ_TAP_H

#include "common/efcl/efcl.h"
#include "tests/fuzz/fuzz.h"

#define TAP_FORGERY_MAX 32768

/* `side` is 0 for what the DCC sends and 1 for what the host does. */
struct forger {
	enum efcl_profile profile;
	/* Sees all that a side sends, and what is forged in its name. */
	void (*watch)(int side, const uint8_t *wire, size_t len);
	/* Writes something that passes its check, and returns the length. */
	size_t (*forge)(int side, struct script *script, uint8_t wire[TAP_FORGERY_MAX]);
	/* If not NULL, chooses more of the settings. Only the DCC gets `console`. */
	void (*configure)(struct efcl_config *config, struct script *script);
};

void tap_run(const struct forger *forger, struct script *script);

#endif
