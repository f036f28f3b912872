/*
 * One client's command at the host: asks for it, joins it to the client's sockets through a port
 * or a pair of streams, and waits until it has exited and all its output has been passed on.
 */
#ifndef DCCD_BCCTERM_REMOTE_H
#define DCCD_BCCTERM_REMOTE_H

#include "dccd/bccterm/forward.h"
#include "dccd/bccterm/seat.h"

struct remote_request {
	bool terminal;  /* run it on a PTY */
	char **command; /* empty for a shell; it must outlive the remote */
	const char *term;
	int io, errors; /* the client's sockets, which stay the client's */
	unsigned rows, cols;
	struct seat *seat; /* NULL unless the client is at the device's console */
};

/* No callback may destroy the remote. */
struct remote_user {
	/* The client may now send input. `terminal` is whether it goes to a PTY after all. */
	void (*started)(void *arg, bool terminal);
	/* Exactly one of these two is called, unless the remote is destroyed first. */
	void (*exited)(void *arg, int status);
	void (*failed)(void *arg, const char *why);
};

struct remote;

/* If the host takes no requests, `may_ask` is false, and the client gets what its line gives. */
struct remote *remote_create(struct host *host, bool may_ask, const struct remote_request *request,
			     const struct remote_user *user, void *arg);
/* Hangs up the command if it is still running. */
void remote_destroy(struct remote *remote);

/* Takes the host's answer to request `id`. Returns false if that isn't this one's request. */
bool remote_answer(struct remote *remote, unsigned id, char **words);
void remote_resize(struct remote *remote, unsigned rows, unsigned cols);
void remote_break(struct remote *remote);

#endif
