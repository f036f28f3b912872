/*
 * A link: an EFCL, and the TCP connection or serial device that now carries it.
 * The link outlives its wires. It redials, reopens and keeps its own timer, and
 * it logs its comings and goings, each cause once.
 */
#ifndef COMMON_LINK_LINK_H
#define COMMON_LINK_LINK_H

#include <stdbool.h>
#include <stddef.h>

#include "common/efcl/efcl.h"
#include "common/tty/tty.h"

enum link_kind {
	LINK_CONNECT,
	LINK_LISTEN,
	LINK_DEVICE,
};

/* With every default filled in. Whoever is given one takes a copy of what it keeps. */
struct link_config {
	enum link_kind kind;
	char **addresses; /* "host:port" or "[v6]:port", to fail over between; one for LISTEN */
	size_t address_count;
	char *device;
	unsigned baud; /* 0 for an unpaced TCP link */
	enum tty_flow flow;
	enum efcl_profile profile;
	bool compress;
	bool insecure;
	char *key_file; /* CONNECT; read at each dial */
	char *key_dir;  /* LISTEN; NAME.key is read at each handshake */
	char *record;   /* where to record the wire, or NULL; LISTEN adds a dot and the name */
};

struct link;
struct wire;

/*
 * `name` is the concentrator's at the DCC's end and for a LISTEN link, and NULL
 * for a device at the host. A LISTEN link waits for a listener to bring it wires.
 * Unlike the EFCL's, these callbacks may call link_kick() and link_restart().
 * None is called from link_create() or link_destroy().
 */
struct link *link_create(const struct link_config *config, bool host, const char *name,
			 const struct efcl_user *user, void *arg);
void link_destroy(struct link *link);

/*
 * Takes a reloaded configuration with nothing lost, on a new wire if it must.
 * Returns false, and changes nothing, if that needs a new link: another kind,
 * profile, baud or compress. Call it at every reload, for LISTEN links too: it
 * ends a connection whose key has been changed or removed, and may report DOWN.
 */
bool link_reconfigure(struct link *link, const struct link_config *config);
const struct link_config *link_config(const struct link *link);

/* fill() has something new. Cheap: it is asked once, after the events now ready have run. */
void link_kick(struct link *link);
/* Abandons both streams, once the present callback has returned. START follows. */
void link_restart(struct link *link);

void link_stats(const struct link *link, struct efcl_stats *stats);
/* The peer's address or the device's path, for people. */
const char *link_where(const struct link *link);
/* Wire bytes a second that the link is paced to, or 0. */
unsigned link_rate(const struct link *link);

/* For the listener. A LISTEN link that is up takes no wire from another run of its concentrator. */
bool link_busy(struct link *link, uint64_t run);
void link_adopt(struct link *link, struct wire *wire, uint64_t run);

#endif
