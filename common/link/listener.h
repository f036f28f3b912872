/* Accepts TCP connections, learns which concentrator each is, and gives it to that one's link. */
#ifndef COMMON_LINK_LISTENER_H
#define COMMON_LINK_LISTENER_H

#include "common/link/link.h"

/*
 * Asked once a caller has proved its name (or, when insecure, stated a valid
 * one). Returns the LISTEN link that the connection belongs to, or NULL and a
 * phrase in *why. The listener itself turns the caller away if that link is up
 * with another run of the concentrator.
 */
typedef struct link *listener_admit_fn(void *arg, const char *name,
				       const struct link_config *config, const char **why);

struct listener;

/* Returns NULL after logging why. */
struct listener *listener_create(const struct link_config *config, listener_admit_fn *admit,
				 void *arg);
/* Connections already given to links are not affected. */
void listener_destroy(struct listener *listener);

/* Takes a reloaded configuration. Returns false, and changes nothing, if its address differs. */
bool listener_reconfigure(struct listener *listener, const struct link_config *config);

#endif
