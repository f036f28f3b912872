#include "common/stream/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/loop.h"
#include "common/words.h"
#include "common/xalloc.h"

#define WINDOW (128u << 10) /* bytes that may wait for the sink, besides what the channel lends */
#define READ_AHEAD (64u << 10) /* the most bytes that are read before the link can take them */

/* On a stream's channel, these marks end the data. */
#define MARK_END CTL_TAG
#define MARK_RESET CTL_CBREAK

struct streams {
	struct mux *mux;
	bool host;
	struct stream *slots[2 * STREAMS_MAX]; /* indexed by channel, from STREAM_FIRST_CHANNEL */
	unsigned opened;                       /* how many of this end's slots are taken */
};

/*
 * Each end sends "close" once, and sends nothing for the stream after that. So the channel is free
 * when an end has both sent and received it. In between, `channel` may be NULL.
 */
struct stream {
	struct streams *streams;
	unsigned number;
	struct channel *channel; /* NULL once this end has sent "close" */
	bool peer_closed;
	char *why; /* from the peer's "close" */
	stream_done_fn *done;
	void *arg;

	bool started, is_socket;
	struct event *readable, *writable, *soon; /* each runs update() */

	int source;
	struct queue sending;
	bool peer_ready;   /* the peer has attached the channel, and so won't discard data */
	bool source_ended; /* the mark that ends the data has been queued */

	int sink;
	struct queue received;
	bool end_received, reset_received;
	bool sink_ended; /* whatever else arrives is discarded */
};

static bool opened_here(const struct streams *streams, unsigned number)
{
	return (number >= STREAM_FIRST_CHANNEL + STREAMS_MAX) == streams->host;
}

static void close_descriptors(struct stream *s, bool reset)
{
	loop_free(&s->readable);
	loop_free(&s->writable);
	if (s->is_socket && reset)
		setsockopt(s->sink, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
			   sizeof(struct linger));
	if (s->source >= 0 && !s->is_socket)
		close(s->source);
	if (s->sink >= 0)
		close(s->sink);
}

/* Frees everything but the slot. A connection is reset unless all the peer's data reached it. */
static void release(struct stream *s)
{
	close_descriptors(s, !s->end_received || s->reset_received || s->received.len > 0);
	loop_free(&s->soon);
	channel_detach(s->channel);
	s->channel = NULL;
	queue_clear(&s->sending);
	queue_clear(&s->received);
}

static void free_slot(struct stream *s)
{
	s->streams->slots[s->number - STREAM_FIRST_CHANNEL] = NULL;
	s->streams->opened -= opened_here(s->streams, s->number);
	free(s->why);
	free(s);
}

void stream_close(struct stream *s, const char *why)
{
	release(s);
	mux_say(s->streams->mux, "close %u%s%s", s->number, why != NULL ? " " : "",
		why != NULL ? why : "");
	if (s->peer_closed)
		free_slot(s);
}

static void finish(struct stream *s)
{
	stream_done_fn *done = s->done;
	void *arg = s->arg;
	char *why = s->why;

	s->why = NULL;
	stream_close(s, NULL);
	if (done != NULL)
		done(arg, why);
	free(why);
}

/* Closes one direction: a pipe's descriptor, or half of a socket. */
static void close_half(const struct stream *s, int *fd, struct event **watch, int how)
{
	loop_free(watch);
	if (s->is_socket) {
		shutdown(*fd, how);
	} else if (*fd >= 0) {
		close(*fd);
		*fd = -1;
	}
}

static void end_source(struct stream *s, enum control mark)
{
	close_half(s, &s->source, &s->readable, SHUT_RD);
	s->source_ended = true;
	queue_put_mark(&s->sending, mark, 0);
}

static void end_sink(struct stream *s)
{
	close_half(s, &s->sink, &s->writable, SHUT_WR);
	s->sink_ended = true;
}

static void read_source(struct stream *s)
{
	static uint8_t buf[READ_AHEAD];
	ssize_t len = read(s->source, buf, READ_AHEAD - s->sending.len);

	if (len > 0)
		queue_put(&s->sending, buf, len);
	else if (len == 0)
		end_source(s, MARK_END);
	else if (errno != EAGAIN && errno != EINTR)
		end_source(s, MARK_RESET);
}

static void write_sink(struct stream *s)
{
	ssize_t len = 0;

	while (s->received.len > 0 && !s->sink_ended &&
	       (len = queue_write(&s->received, s->sink, s->received.len)) > 0)
		continue;
	if (len < 0 && errno != EAGAIN && errno != EINTR) {
		end_sink(s);
		mux_say(s->streams->mux, "shut %u", s->number);
	}
	if (s->sink_ended)
		queue_clear(&s->received);
	else if (s->received.len == 0 && s->end_received && !s->reset_received)
		end_sink(s);
}

static bool finished(const struct stream *s)
{
	if (s->received.len > 0)
		return false;
	return s->peer_closed || s->reset_received ||
	       (s->end_received && s->source_ended && queue_empty(&s->sending));
}

static void update(evutil_socket_t fd, short what, void *arg)
{
	struct stream *s = arg;

	if (what & EV_READ)
		read_source(s);
	if (s->started)
		write_sink(s);
	if (finished(s)) {
		finish(s);
		return;
	}
	if (s->readable != NULL)
		loop_enable(s->readable, !s->peer_closed && s->sending.len <= READ_AHEAD / 2);
	if (s->writable != NULL)
		loop_enable(s->writable, s->received.len > 0);
	if (s->peer_ready && !s->peer_closed)
		channel_release(s->channel);
	channel_offer(s->channel, (ssize_t)WINDOW - (ssize_t)s->received.len);
}

static void on_data(void *owner, const uint8_t *data, size_t len)
{
	struct stream *s = owner;

	if (!s->end_received && !s->peer_closed)
		queue_put(&s->received, data, len);
	loop_soon(s->soon);
}

static void on_mark(void *owner, enum control code, uint32_t arg)
{
	struct stream *s = owner;

	s->reset_received |= code == MARK_RESET;
	s->end_received |= code == MARK_RESET || code == MARK_END;
	loop_soon(s->soon);
}

static void on_sent(void *owner)
{
	loop_soon(((struct stream *)owner)->soon);
}

static struct stream *create(struct streams *streams, unsigned number)
{
	static const struct channel_user user = {.data = on_data, .mark = on_mark, .sent = on_sent};
	struct stream *s = xmalloc(sizeof(*s));

	*s = (struct stream){
		.streams = streams,
		.number = number,
		.soon = loop_timer(update, s),
		.source = -1,
		.peer_ready = !opened_here(streams, number),
		.sink = -1,
	};
	s->channel = mux_attach(streams->mux, number, &user, s, &s->sending);
	streams->slots[number - STREAM_FIRST_CHANNEL] = s;
	streams->opened += opened_here(streams, number);
	return s;
}

struct stream *stream_open(struct streams *streams)
{
	unsigned slot = streams->host ? STREAMS_MAX : 0;

	if (streams_room(streams) == 0)
		return NULL;
	while (streams->slots[slot] != NULL)
		slot++;
	return create(streams, STREAM_FIRST_CHANNEL + slot);
}

static bool parse_channel(const char *word, unsigned *number)
{
	return word_number(word, STREAM_FIRST_CHANNEL, CHANNEL_COUNT - 1, number);
}

struct stream *stream_accept(struct streams *streams, const char *word)
{
	unsigned number;

	if (!parse_channel(word, &number) || opened_here(streams, number) ||
	    streams->slots[number - STREAM_FIRST_CHANNEL] != NULL)
		return NULL;
	return create(streams, number);
}

void stream_watch(struct stream *s, stream_done_fn *done, void *arg)
{
	s->done = done;
	s->arg = arg;
}

unsigned stream_channel(const struct stream *s)
{
	return s->number;
}

void stream_start(struct stream *s, int source, int sink)
{
	s->started = true;
	s->is_socket = source == sink && source >= 0;
	s->source = source;
	s->sink = sink;
	if (source >= 0 && !s->source_ended) {
		evutil_make_socket_nonblocking(source);
		s->readable = loop_watch(source, EV_READ, update, s);
	} else if (!s->source_ended) {
		end_source(s, MARK_END);
	}
	if (sink >= 0) {
		evutil_make_socket_nonblocking(sink);
		s->writable = loop_watch(sink, EV_WRITE, update, s);
	}
	s->sink_ended = sink < 0;
	if (!opened_here(s->streams, s->number))
		mux_say(s->streams->mux, "ready %u", s->number);
	loop_soon(s->soon);
}

void stream_end_source(struct stream *s)
{
	queue_drop(&s->sending, s->sending.len);
	if (!s->source_ended)
		end_source(s, MARK_END);
	if (s->peer_ready && !s->peer_closed)
		channel_release(s->channel);
	loop_soon(s->soon);
}

static void on_close(struct stream *s, char **reason)
{
	s->peer_closed = true;
	if (s->channel == NULL) {
		free_slot(s);
		return;
	}
	s->why = *reason != NULL ? words_join(reason) : NULL;
	queue_clear(&s->sending);
	channel_release(s->channel);
	loop_soon(s->soon);
}

bool streams_know(const char *verb)
{
	return word_choice(verb, (const char *const[]){"ready", "shut", "close", NULL}) >= 0;
}

void streams_message(struct streams *streams, int count, char **words)
{
	struct stream *s;
	unsigned number;

	if (count < 2 || !parse_channel(words[1], &number))
		return;
	s = streams->slots[number - STREAM_FIRST_CHANNEL];
	if (s == NULL || s->peer_closed)
		return;
	if (strcmp(words[0], "close") == 0) {
		on_close(s, words + 2);
	} else if (s->channel != NULL) {
		s->peer_ready = true;
		if (strcmp(words[0], "shut") == 0)
			stream_end_source(s);
		loop_soon(s->soon);
	}
}

unsigned streams_room(const struct streams *streams)
{
	return STREAMS_MAX - streams->opened;
}

struct streams *streams_create(struct mux *mux, bool host)
{
	struct streams *streams = xcalloc(1, sizeof(*streams));

	streams->mux = mux;
	streams->host = host;
	return streams;
}

void streams_destroy(struct streams *streams)
{
	for (size_t i = 0; i < NELEM(streams->slots); i++) {
		struct stream *s = streams->slots[i];

		if (s != NULL && s->channel != NULL)
			release(s);
		if (s != NULL)
			free_slot(s);
	}
	free(streams);
}
