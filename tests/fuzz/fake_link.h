/*
 * Stands in for common/link/link.h and listener.h. The caller is the peer, beyond an EFCL that
 * makes no errors. All that the daemon sends must be well formed, whatever it was told.
 */
#ifndef TESTS_FUZZ_FAKE_LINK_H
#define TESTS_FUZZ_FAKE_LINK_H

#include "common/link/link.h"
#include "common/mux/mux.h"

/* What the peer knows of this session. */
struct peer_view {
	char said[4096]; /* the latest lines of the control channel */
	size_t data, marks, signals[SIGNAL_KINDS];
	unsigned starts;    /* of all sessions */
	bool deaf;          /* set it, and nothing is taken from the daemon */
	bool down;          /* set it, and the link says that the peer doesn't answer */
	const char *proved; /* set it, and the link says that the peer has this name's key */
};

/* The link that the daemon made of its configuration, or NULL. */
struct link *fake_link_configured(void);
/* As when a concentrator has proved its name to the listener. NULL if it is turned away. */
struct link *fake_link_admit(const char *name);
/* Whether the daemon has yet to destroy it. */
bool fake_link_exists(const struct link *link);

struct peer_view *peer_view(struct link *link);
/* How much a channel may now be sent. */
size_t peer_credit(const struct link *link, unsigned channel);

/* The streams begin afresh. */
void peer_start(struct link *link);
/* Takes what the daemon has to send. */
void peer_listen(struct link *link);

/* The daemon's answers to these wait for the loop. Only peer_raw() can spoil the stream's shape. */
void peer_raw(struct link *link, const void *stream, size_t len);
void peer_data(struct link *link, unsigned channel, const void *data, size_t len);
void peer_say(struct link *link, const char *fmt, ...) __attribute__((format(printf, 2, 3)));
void peer_mark(struct link *link, unsigned channel, enum control code, uint32_t arg);
void peer_signal(struct link *link, unsigned channel, uint32_t kind, uint32_t arg);
void peer_control(struct link *link, enum control code, const uint32_t args[CONTROL_ARGS_MAX]);

#endif
