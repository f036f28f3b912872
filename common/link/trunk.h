/*
 * A trunk is a link with a multiplexer on it. It makes a new multiplexer whenever the EFCL
 * restarts, and handles the control messages that begin and end a session: "hello", "refuse" and
 * "bye". Both daemons use it.
 */
#ifndef COMMON_LINK_TRUNK_H
#define COMMON_LINK_TRUNK_H

#include "common/link/link.h"
#include "common/mux/mux.h"

/* No callback may destroy the trunk. */
struct trunk_user {
	/*
	 * The peer has sent "hello". At the host, `name` is the concentrator's name. Returns NULL
	 * to begin a session, or the reason for refusing the peer.
	 */
	const char *(*begin)(void *arg, const char *name);
	/*
	 * The session is over, and the callback must detach every channel. `why` completes a
	 * sentence about the peer, such as "has restarted".
	 */
	void (*end)(void *arg, const char *why);
	/* Called for every other control message during a session. */
	void (*message)(void *arg, int count, char **words);
};

struct trunk;

/* The first three arguments are as for link_create(). */
struct trunk *trunk_create(const struct link_config *config, bool host, const char *name,
			   const struct trunk_user *user, void *arg);
/* Calls end() first if there is a session. */
void trunk_destroy(struct trunk *trunk);

struct link *trunk_link(const struct trunk *trunk);
/* Returns NULL when there is no session. */
struct mux *trunk_mux(const struct trunk *trunk);
/* The FEATURE_* bits of mux.h that both ends of the session have. */
unsigned trunk_features(const struct trunk *trunk);
/* Whether there is a session and the link is up. */
bool trunk_up(const struct trunk *trunk);
/*
 * Whether the DCC keeps the input that it hasn't echoed, and echoes it when the host sends RER
 * (request echo resumption). Only the adaptive profile does.
 */
bool trunk_replays(const struct trunk *trunk);

/* Ends the session at this end immediately, and restarts the link. */
void trunk_restart(struct trunk *trunk, const char *why);
/* Tells the peer that this daemon is stopping. */
void trunk_say_goodbye(struct trunk *trunk);
/* Whether the peer has acknowledged every control message, or can't because the trunk is down. */
bool trunk_quiet(const struct trunk *trunk);

#endif
