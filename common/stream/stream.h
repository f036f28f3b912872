/*
 * A stream joins local descriptors to a channel of the multiplexer, and carries bytes both ways
 * exactly as they are. Forwarded TCP connections and commands on pipes use streams. Each direction
 * has its own credit and ends by itself, so a half-close gets through. The same code runs at both
 * ends of a link. docs/protocol-requests.md defines the messages.
 */
#ifndef COMMON_STREAM_STREAM_H
#define COMMON_STREAM_STREAM_H

#include "common/mux/mux.h"

#define STREAMS_MAX 256 /* that each end may have opened at one time */
/* Streams use the channels from this one up: first the DCC's, and then the host's. */
#define STREAM_FIRST_CHANNEL (CHANNEL_COUNT - 2 * STREAMS_MAX)

struct streams; /* all the streams of one session */
struct stream;

/*
 * The stream has ended and must not be used again. `why` is NULL, or the reason that the peer gave
 * for closing it.
 */
typedef void stream_done_fn(void *arg, const char *why);

struct streams *streams_create(struct mux *mux, bool host);
/* Resets the connections that are still open. It sends nothing, and calls no stream_done_fn. */
void streams_destroy(struct streams *streams);
/* Whether a control message that starts with `verb` is for streams_message(). */
bool streams_know(const char *verb);
void streams_message(struct streams *streams, int count, char **words);
/* How many more streams this end can open now. */
unsigned streams_room(const struct streams *streams);

/*
 * Takes a free channel, or returns NULL if there is no room. The caller then tells the peer what
 * the stream is for.
 */
struct stream *stream_open(struct streams *streams);
/* Takes the channel that the peer named in `word`. Returns NULL if the peer may not open it. */
struct stream *stream_accept(struct streams *streams, const char *word);
/*
 * Sets the function, or NULL, that is called when the stream ends. Whoever keeps a pointer to a
 * stream needs one, since the peer can close it at any time.
 */
void stream_watch(struct stream *stream, stream_done_fn *done, void *arg);
unsigned stream_channel(const struct stream *stream);

/*
 * Sends what is read from `source`, and writes what arrives to `sink`. The stream takes over both,
 * and makes them non-blocking. Give the same descriptor twice for a socket, and -1 for a direction
 * that isn't used.
 */
void stream_start(struct stream *stream, int source, int sink);
/* Stops reading, discards what hasn't been sent, and tells the peer that the data has ended. */
void stream_end_source(struct stream *stream);
/* Ends the stream at once, without calling `done`. `why` is for the peer, and may be NULL. */
void stream_close(struct stream *stream, const char *why);

#endif
