/* The ports that one client forwards with -L and -R, and the connections that they carry. */
#ifndef DCCD_BCCTERM_FORWARD_H
#define DCCD_BCCTERM_FORWARD_H

#include "common/stream/stream.h"

/* The hub's side of a session with the host. */
struct host {
	struct mux *mux;
	struct streams *streams;
	unsigned last_id; /* of the requests sent so far */
};

/* No callback may destroy the forwards. */
struct forwards_user {
	/* forwards_starting() or forwards_busy() may have changed. */
	void (*changed)(void *arg);
	/* With `fatal`, a port could not be listened on. Otherwise one connection has failed. */
	void (*report)(void *arg, const char *text, bool fatal);
};

struct forwards;

/*
 * Starts listening for each of the `words` that is "L=LISTEN TARGET" or "R=LISTEN TARGET". If the
 * host doesn't allow one, that is fatal only if they are `essential`.
 */
struct forwards *forwards_create(struct host *host, char *const *words, bool essential,
				 const struct forwards_user *user, void *arg);
/* Stops listening, and resets the connections that are open. */
void forwards_destroy(struct forwards *forwards);

/* Takes the host's answer to request `id`. Returns false if that request isn't one of these. */
bool forwards_answer(struct forwards *forwards, unsigned id, char **words);
/* Stops listening, but lets the open connections finish. */
void forwards_stop(struct forwards *forwards);

/* Whether some port isn't being listened on yet. */
bool forwards_starting(const struct forwards *forwards);
/* Whether some port is still being listened on, or some connection is open. */
bool forwards_busy(const struct forwards *forwards);

#endif
