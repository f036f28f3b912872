#include "common/mux/mux.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/mux/channel_table.h"
#include "common/mux/demux.h"
#include "common/mux/sender.h"
#include "common/xalloc.h"

#define MESSAGES_MAX (1u << 20) /* bytes of unsent control messages; more than a full dump */
/* After this many credit overruns, assume that our RESYNC was lost and send another. */
#define RESYNC_REPEAT 2048
#define AUDIT_TIME 5 /* roughly how many seconds pass between audits */

struct mux {
	struct mux_config config;
	const struct mux_user *user;
	void *arg;
	bool broken;
	bool overflowed;   /* `messages` has exceeded MESSAGES_MAX */
	unsigned overruns; /* times that the peer exceeded its credit since its last COUNT */
	size_t unaudited;  /* stream bytes since the last audit */

	struct channel_table channels;
	struct sender *sender;
	struct demux *demux;

	struct channel *control;
	struct queue messages;
	/*
	 * How many stream bytes have been sent since the last control message. It is negative
	 * while the sender is still carrying part of that message over to the next fill.
	 */
	int64_t filled_since;
	struct mux_line line;
};

static void fail(struct mux *mux, const char *why)
{
	if (!mux->broken)
		mux->user->fault(mux->arg, why, true);
	mux->broken = true;
}

static void on_fault(void *arg, const char *why)
{
	struct mux *mux = arg;

	if (!mux->config.classic) {
		fail(mux, why);
		return;
	}
	channel_signal(mux->control, SIGNAL_RESYNC, 0);
	mux->user->fault(mux->arg, why, false);
}

static void overrun(struct mux *mux)
{
	if (mux->overruns++ % RESYNC_REPEAT == 0)
		on_fault(mux, "a port received more data than it had given credit for");
}

static void on_data(void *arg, unsigned number, const uint8_t *data, size_t len)
{
	struct mux *mux = arg;

	if (!mux->broken &&
	    !channel_receive_data(channel_table_get(&mux->channels, number), data, len))
		overrun(mux);
}

static void on_mark(void *arg, unsigned number, enum control code, uint32_t value)
{
	struct mux *mux = arg;

	if (!mux->broken &&
	    !channel_receive_mark(channel_table_get(&mux->channels, number), code, value))
		overrun(mux);
}

static void on_signal(void *arg, unsigned number, uint32_t kind, const uint32_t args[SIGNAL_ARGS])
{
	struct mux *mux = arg;
	bool resyncing = kind == SIGNAL_RESYNC || kind == SIGNAL_COUNT;

	if (mux->broken || kind >= SIGNAL_KINDS || (resyncing && !mux->config.classic))
		return;
	if (kind == SIGNAL_COUNT)
		mux->overruns = 0;
	if (kind == SIGNAL_RESYNC)
		sender_resync(mux->sender);
	else
		channel_receive_signal(channel_table_get(&mux->channels, number), kind, args);
}

int mux_line_put(struct mux_line *line, uint8_t c)
{
	size_t len = line->len;
	int count = 0;
	char *rest;

	if (c != '\n') {
		if (len < MUX_MESSAGE_MAX)
			line->text[line->len++] = (char)c;
		return 0;
	}
	line->len = 0;
	if (len == MUX_MESSAGE_MAX)
		return 0;
	line->text[len] = '\0';
	for (char *word = strtok_r(line->text, " ", &rest); word != NULL && count < MUX_WORDS_MAX;
	     word = strtok_r(NULL, " ", &rest))
		line->words[count++] = word;
	line->words[count] = NULL;
	return count;
}

static void on_control_data(void *owner, const uint8_t *data, size_t len)
{
	struct mux *mux = owner;

	for (size_t i = 0; i < len && !mux->broken; i++) {
		int count = mux_line_put(&mux->line, data[i]);

		if (count > 0)
			mux->user->message(mux->arg, count, mux->line.words);
	}
}

void mux_say(struct mux *mux, const char *fmt, ...)
{
	char line[MUX_MESSAGE_MAX];
	va_list ap;
	size_t len;

	if (mux->overflowed || mux->messages.len > MESSAGES_MAX) {
		mux->overflowed = true;
		return;
	}
	va_start(ap, fmt);
	vsnprintf(line, sizeof(line), fmt, ap);
	va_end(ap);
	len = strcspn(line, "\n");
	line[len++] = '\n';
	queue_put(&mux->messages, line, len);
	channel_release(mux->control);
}

void mux_say_first(struct mux *mux)
{
	sender_put_first(mux->sender, mux->messages.len);
}

bool mux_messages_acked(const struct mux *mux, size_t unconfirmed)
{
	return queue_empty(&mux->messages) && (int64_t)unconfirmed <= mux->filled_since;
}

struct channel *mux_attach(struct mux *mux, unsigned number, const struct channel_user *user,
			   void *owner, struct queue *queue)
{
	struct channel *channel = channel_table_get(&mux->channels, number);

	channel_attach(channel, user, owner, queue);
	return channel;
}

/*
 * An error that slips past the classic check can corrupt a credit count without breaking the
 * stream's syntax. So the channels take turns to resend their counts.
 */
static void audit(struct mux *mux, size_t len)
{
	mux->unaudited += len;
	if (mux->unaudited < (size_t)mux->config.rate * AUDIT_TIME)
		return;
	mux->unaudited = 0;
	channel_table_audit(&mux->channels);
}

/*
 * mux_say() can't report this, since a fault ends the session and frees what its caller is using.
 */
static void report_overflow(struct mux *mux)
{
	if (mux->overflowed)
		fail(mux, "the other end sends requests but doesn't read the replies");
}

size_t mux_fill(struct mux *mux, uint8_t *buf, size_t room)
{
	bool had_messages = !queue_empty(&mux->messages);
	size_t len = sender_fill(mux->sender, buf, room);

	if (had_messages)
		mux->filled_since = -(int64_t)sender_carried(mux->sender);
	else
		mux->filled_since += (int64_t)len;
	if (mux->config.classic)
		audit(mux, len);
	report_overflow(mux);
	return len;
}

void mux_set_time(struct mux *mux, usec now, usec round_trip)
{
	channel_table_set_time(&mux->channels, now, round_trip);
}

void mux_deliver(struct mux *mux, const uint8_t *data, size_t len)
{
	demux_feed(mux->demux, data, len);
	report_overflow(mux);
}

struct mux *mux_create(const struct mux_config *config, const struct mux_user *user, void *arg)
{
	static const struct demux_user demux_user = {
		.data = on_data,
		.mark = on_mark,
		.signal = on_signal,
		.fault = on_fault,
	};
	static const struct channel_user control_user = {.data = on_control_data};
	struct mux *mux = xcalloc(1, sizeof(*mux));

	mux->config = *config;
	mux->user = user;
	mux->arg = arg;
	channel_table_init(&mux->channels, user->wake, arg);
	mux->sender = sender_create(config, &mux->channels);
	mux->demux = demux_create(config->host ? INPUT : OUTPUT, config->classic, &demux_user, mux);
	mux->control = mux_attach(mux, CONTROL_CHANNEL, &control_user, mux, &mux->messages);
	return mux;
}

void mux_destroy(struct mux *mux)
{
	if (mux == NULL)
		return;
	demux_destroy(mux->demux);
	sender_destroy(mux->sender);
	channel_table_finish(&mux->channels);
	queue_clear(&mux->messages);
	free(mux);
}
