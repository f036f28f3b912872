/* A link's configuration, and functions that copy and compare one. */
#ifndef COMMON_LINK_LINK_CONFIG_H
#define COMMON_LINK_LINK_CONFIG_H

#include <stdbool.h>
#include <stddef.h>

#include "common/efcl/efcl.h"
#include "common/link/key.h"
#include "common/name.h"
#include "common/tty/tty.h"

enum link_kind {
	LINK_CONNECT,
	LINK_LISTEN,
	LINK_DEVICE,
	LINK_GIVEN, /* its owner supplies the wires, with link_give() */
};

enum link_duplex {
	LINK_FULL_DUPLEX,
	LINK_HALF_DUPLEX,
};

/* Every default has been filled in. A function that keeps a configuration makes its own copy. */
struct link_config {
	enum link_kind kind;
	/* Each is "host:port" or "[v6]:port". CONNECT tries them in turn; LISTEN has only one. */
	char **addresses;
	size_t address_count;
	char *device;
	unsigned baud; /* 0 for a TCP link with no speed limit */
	enum tty_flow flow;
	enum efcl_profile profile;
	enum efcl_alphabet alphabet;
	enum link_duplex duplex;
	double idle_duty_cycle; /* per cent, or 0 for no limit; for a half-duplex host */
	bool rs485;             /* DEVICE only: the driver keys the transmitter with RTS */
	bool compress;
	bool fec;
	bool insecure;
	char *key_file; /* a concentrator's only; read for each handshake */
	char *key_dir;  /* the host's only; NAME.key in it is read for each handshake */
	/*
	 * The file to record traffic in, or NULL. LISTEN appends a dot and the concentrator's
	 * name.
	 */
	char *record;

	/* A concentrator's DEVICE only. The wire is also the host's console, unless this is "". */
	char console[NAME_SIZE];
	char *console_log; /* NULL for none */
};

/* Deep-copies `from` into `to`, which must be zeroed or hold an earlier copy, which is freed. */
void link_config_assign(struct link_config *to, const struct link_config *from);
void link_config_clear(struct link_config *config);

/* Whether both have the same addresses, device, flow control and RS-485 mode. */
bool link_config_same_route(const struct link_config *a, const struct link_config *b);
/* Whether the link is encrypted and authenticated. */
bool link_config_has_key(const struct link_config *config);
/*
 * Whether `used` is still the key for the concentrator `name`. If the key file can't be read, `why`
 * gets the reason.
 */
bool link_config_key_is(const struct link_config *config, const char *name, const struct key *used,
			char *why, size_t size);
/* Whether both agree in all that an EFCL is created with. */
bool link_config_same_protocol(const struct link_config *a, const struct link_config *b);
/* The settings for the link's EFCL, but for its seed and cipher. */
struct efcl_config link_config_efcl(const struct link_config *config, bool host);
/* The link's speed in bytes a second on the wire, or 0 if it has no speed limit. */
unsigned link_config_rate(const struct link_config *config);
/* Whether the link can keep silent, and share its wire with text. */
bool link_config_can_be_console(const struct link_config *config);

#endif
