/*
 * One end of the multiplexer (section 4.2 of the paper). It carries a channel for each port, and a
 * control channel of text messages, over an EFCL's streams. It lasts from one EFCL_START to the
 * next.
 */
#ifndef COMMON_MUX_MUX_H
#define COMMON_MUX_MUX_H

#include "common/mux/channel.h"
#include "common/mux/config.h"
#include "common/usec.h"

#define MUX_VERSION 1       /* sent in "hello"; the ends use the lower of their versions */
#define MUX_MESSAGE_MAX 512 /* bytes in a line of the control channel */
#define MUX_WORDS_MAX 32

/* The feature bits of "hello". A session uses those that both ends have. */
enum {
	/* The DCC understands the PTY mark, and can predict echo from it. */
	FEATURE_PTY_REPORTS = 1,
	/* The host answers requests to run commands and forward ports, if only to deny them. */
	FEATURE_REQUESTS = 2,
	/* The DCC understands the CHANGE mark and PURGE, and a FLUSH with a value. */
	FEATURE_PORT_CONTROL = 4,
	/* The `hangup` order can name the call that it is meant for. */
	FEATURE_NAMED_HANGUP = 8,
	MUX_FEATURES = FEATURE_NAMED_HANGUP | FEATURE_PTY_REPORTS | FEATURE_REQUESTS |
		       FEATURE_PORT_CONTROL,
};

/* No callback may destroy the multiplexer. */
struct mux_user {
	/* Called when mux_fill() has something new to send. */
	void (*wake)(void *arg);
	/*
	 * A control message has arrived. `words` has `count` words, at least one, and then NULL.
	 * They may hold any byte but NUL.
	 */
	void (*message)(void *arg, int count, char **words);
	/*
	 * The peer's stream is malformed. If `fatal`, nothing more is delivered, and the link
	 * should be restarted. Otherwise an error has slipped past the classic EFCL's check, and
	 * the multiplexer is resynchronising by itself.
	 */
	void (*fault)(void *arg, const char *why, bool fatal);
};

/* Collects one line of the control channel as it arrives. Zero it before use. */
struct mux_line {
	char text[MUX_MESSAGE_MAX];
	size_t len; /* MUX_MESSAGE_MAX while skipping a line that is too long */
	char *words[MUX_WORDS_MAX + 1];
};

/* Adds a byte. If it ends a line, splits the line into `words` and returns their count; else 0. */
int mux_line_put(struct mux_line *line, uint8_t c);

struct mux;

struct mux *mux_create(const struct mux_config *config, const struct mux_user *user, void *arg);
/* Frees the channels too, without calling their owners. */
void mux_destroy(struct mux *mux);

/*
 * Claims a channel that has no owner. `number` is from 1 to CHANNEL_COUNT - 1. The caller still
 * owns `queue`, and fills it with what is to be sent.
 */
struct channel *mux_attach(struct mux *mux, unsigned number, const struct channel_user *user,
			   void *owner, struct queue *queue);

/*
 * Sends a control message. If a megabyte of them are waiting because the peer isn't reading, the
 * next mux_fill() or mux_deliver() reports a fatal fault.
 */
void mux_say(struct mux *mux, const char *fmt, ...) __attribute__((format(printf, 2, 3)));
/* DCC only: sends the control messages queued so far ahead of everything else. */
void mux_say_first(struct mux *mux);
/*
 * Whether every control message has been acknowledged. `unconfirmed` is the EFCL's count of
 * unacknowledged bytes.
 */
bool mux_messages_acked(const struct mux *mux, size_t unconfirmed);

/* Call these from the EFCL's fill() and deliver(). */
size_t mux_fill(struct mux *mux, uint8_t *buf, size_t room);
void mux_deliver(struct mux *mux, const uint8_t *data, size_t len);
/* Call this before mux_deliver(), so that credit can grow to suit the path. */
void mux_set_time(struct mux *mux, usec now, usec round_trip);

#endif
