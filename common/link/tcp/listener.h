/* Accepts TCP connections, identifies the concentrator on each, and hands it to the right link. */
#ifndef COMMON_LINK_TCP_LISTENER_H
#define COMMON_LINK_TCP_LISTENER_H

#include "common/link/link.h"

/*
 * Called when a concentrator has proved its name with its key or, on an insecure listener, has
 * given a valid name. Returns the LISTEN link that should get the connection, or NULL with the
 * reason in *why. The listener still refuses the connection if link_busy() is true.
 */
typedef struct link *listener_admit_fn(void *arg, const char *name,
				       const struct link_config *config, const char **why);

struct listener;

/*
 * Returns NULL, after logging why, if a numeric address is in use or forbidden. It never waits: if
 * the address isn't up, or is a name that must be looked up, the listener keeps trying.
 */
struct listener *listener_create(const struct link_config *config, listener_admit_fn *admit,
				 void *arg);
/* Connections already given to links are not affected. */
void listener_destroy(struct listener *listener);

/* Applies a reloaded configuration. Returns false, and changes nothing, if the address differs. */
bool listener_reconfigure(struct listener *listener, const struct link_config *config);

#endif
