/*
 * A link is an EFCL together with the wire that carries it at the moment: a TCP connection or an
 * open serial device. When the wire fails, the link redials or reopens the device, and the EFCL
 * resumes where it left off. The link runs the EFCL's timer, and logs when it goes up or down,
 * without repeating a cause.
 */
#ifndef COMMON_LINK_LINK_H
#define COMMON_LINK_LINK_H

#include <stdbool.h>
#include <stddef.h>

#include "common/efcl/efcl.h"
#include "common/link/link_config.h"

struct console_wire;
struct link;
struct wire;

/*
 * `name` is the concentrator's name. It is NULL for a device at the host, which doesn't know the
 * name yet. A LISTEN link has no wire until a listener calls link_adopt().
 *
 * The callbacks in `user` may call link_kick() and link_restart(). They are never called from
 * within link_create() or link_destroy().
 */
struct link *link_create(const struct link_config *config, bool host, const char *name,
			 const struct efcl_user *user, void *arg);
void link_destroy(struct link *link);

/*
 * Applies a reloaded configuration without losing data, reconnecting if necessary. Returns false,
 * and changes nothing, if the kind or link_config_same_protocol() says that a new link is needed,
 * or if a serial link's key has been changed or removed.
 *
 * Call it at every reload, for LISTEN links too, because it closes a connection whose key has been
 * changed or removed. It may report EFCL_DOWN.
 */
bool link_reconfigure(struct link *link, const struct link_config *config);
const struct link_config *link_config(const struct link *link);

/*
 * Tells the link that fill() has new data. Repeated calls are cheap: fill() is called once, after
 * the events that are ready now have run.
 */
void link_kick(struct link *link);
/*
 * Discards the streams in both directions, after the current callback returns. EFCL_START follows.
 */
void link_restart(struct link *link);
/* The peer has said that it is stopping. */
void link_peer_stopping(struct link *link);

/* NULL unless the link's config has a console. */
struct console_wire *link_console(const struct link *link);
void link_stats(const struct link *link, struct efcl_stats *stats);
/* The peer's address or the device's path, for messages and listings. */
const char *link_where(const struct link *link);
/* Why the link is down or works badly, as far as is known, or "". It is valid for a moment only. */
const char *link_cause(const struct link *link);
/* On a serial link with a key, the name whose key the peer has proved. Otherwise NULL. */
const char *link_proved_name(const struct link *link);
/* The link's speed in bytes a second on the wire, or 0 if it has no speed limit. */
unsigned link_rate(const struct link *link);

/*
 * These two are for the listener. `run` is the random number in the greeting, which tells one dccd
 * process from another of the same name. link_busy() returns true if the link is up with a
 * different process. link_adopt() takes the wire in place of any that the link has.
 */
bool link_busy(struct link *link, uint64_t run);
void link_adopt(struct link *link, struct wire *wire, uint64_t run);

/* `worked` says whether the link was ever up on the wire. */
typedef void link_lost_fn(void *arg, bool worked);

/*
 * Gives a LINK_GIVEN a wire, in place of any that it has. `lost` is called when the link drops that
 * wire: when it fails or is replaced or, unless it is a terminal, when the peer falls silent.
 */
void link_give(struct link *link, struct wire *wire, link_lost_fn *lost, void *arg);

#endif
