/*
 * A link with a multiplexer on it, made anew whenever the streams begin afresh,
 * and the first and last words of the control channel. The same at both ends.
 */
#ifndef COMMON_LINK_TRUNK_H
#define COMMON_LINK_TRUNK_H

#include "common/link/link.h"
#include "common/mux/mux.h"

/* No callback may destroy the trunk. */
struct trunk_user {
	/*
	 * The peer has greeted us, as `name` if it is a DCC. Returns NULL to begin a
	 * session, or a phrase that says why the peer is refused.
	 */
	const char *(*begin)(void *arg, const char *name);
	/* The session is over, and every channel must be detached. `why` is a phrase. */
	void (*end)(void *arg, const char *why);
	/* Any other line of the control channel, during a session. */
	void (*message)(void *arg, int count, char **words);
};

struct trunk;

/* The first three arguments are link_create()'s. */
struct trunk *trunk_create(const struct link_config *config, bool host, const char *name,
			   const struct trunk_user *user, void *arg);
/* Ends the session, if there is one. */
void trunk_destroy(struct trunk *trunk);

struct link *trunk_link(const struct trunk *trunk);
/* NULL when there is no session. */
struct mux *trunk_mux(const struct trunk *trunk);
/* Whether there is a session, and the peer answers. */
bool trunk_up(const struct trunk *trunk);
/* Whether the DCC keeps what it hasn't echoed and plays it on RER. */
bool trunk_replays(const struct trunk *trunk);

/* Ends the session at this end at once, and has the link begin afresh. */
void trunk_restart(struct trunk *trunk, const char *why);
/* Tells the peer that this daemon is stopping, and whether it has heard or never will. */
void trunk_say_goodbye(struct trunk *trunk);
bool trunk_quiet(const struct trunk *trunk);

#endif
