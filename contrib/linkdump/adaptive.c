#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/compress.h"
#include "common/efcl/adaptive/receiver.h"
#include "contrib/linkdump/decoder.h"
#include "contrib/linkdump/stream.h"

#define SESSIONS 8         /* how many sessions proposed by HELLOs are remembered; any may begin */
#define FEATURE_COMPRESS 1 /* the bit in a HELLO's features */

struct session {
	uint64_t identities[SENDERS]; /* each end's identity, or 0 if there is no session */
	bool resumed;                 /* it began before the recording did */
};

static struct end {
	enum sender from;
	uint16_t features; /* the features in this end's last HELLO */
	struct session session;
	bool following; /* the recording has all of the stream so far */

	struct receiver receiver;
	struct compress *compress;
	struct efcl
		*outlet; /* an unconnected EFCL, which compress_expand() needs to deliver data */

	size_t len; /* the length of the arriving frame, which can exceed the size of `frame` */
	uint8_t frame[FRAME_WIRE_MAX];
} ends[SENDERS];

static struct session proposed[SESSIONS]; /* newest first */

static bool same_session(const struct session *a, const struct session *b)
{
	return memcmp(a->identities, b->identities, sizeof(a->identities)) == 0;
}

static void on_expanded(void *arg, const uint8_t *data, size_t len, usec now)
{
	stream_feed(((struct end *)arg)->from, data, len);
}

static void release(struct end *end)
{
	receiver_release(&end->receiver);
	memset(&end->receiver, 0, sizeof(end->receiver));
	compress_destroy(end->compress);
	efcl_destroy(end->outlet);
	end->compress = NULL;
	end->outlet = NULL;
}

static void stop_following(struct end *end, const char *why)
{
	show_warning(end->from, "%s, so this session's ports can't be shown", why);
	end->following = false;
}

static void begin_session(struct end *end, const struct session *session)
{
	release(end);
	end->session = *session;
	end->following = true;
	stream_begin(end->from, false);
	if (session->resumed) {
		stop_following(end, "the recording lacks the stream's start");
	} else if (ends[FROM_DCC].features & ends[FROM_HOST].features & FEATURE_COMPRESS) {
		end->compress = compress_create(0);
		end->outlet = efcl_create(&(struct efcl_config){0},
					  &(struct efcl_user){.deliver = on_expanded}, end, 0);
	}
}

/*
 * Remembers the session that a HELLO proposes. A new session's pair of identities first appears in
 * an answer, so a pair that first appears in a call belongs to a session that is being resumed.
 */
static void take_hello(struct end *end, const struct frame_hello *hello)
{
	struct session session = {.resumed = hello->call};

	show_block(end->from, false,
		   "HELLO %s from=%016" PRIx64 " to=%016" PRIx64 " versions=%u-%u features=%u",
		   hello->call ? "call" : "answer", hello->from, hello->to, hello->oldest_version,
		   hello->version, hello->features);
	end->features = hello->features;
	session.identities[end->from] = hello->from;
	session.identities[!end->from] = hello->to;
	for (int i = 0; i < SESSIONS; i++)
		if (same_session(&proposed[i], &session))
			return;
	memmove(proposed + 1, proposed, sizeof(proposed) - sizeof(proposed[0]));
	proposed[0] = session;
}

static void take_block(struct end *end, const struct frame_block *block)
{
	int64_t offset = frame_block_offset(block, end->receiver.received);
	const uint8_t *data = NULL;
	size_t len;

	if (!end->following) {
		show_block(end->from, false, "block ?+%zu %s", block->len,
			   show_quote(block->data, block->len));
		return;
	}
	show_block(end->from, false, "block %" PRId64 "+%zu%s%s %s", offset, block->len,
		   offset < end->receiver.received   ? " again"
		   : offset > end->receiver.received ? " early"
						     : "",
		   end->compress != NULL ? " compressed" : "", show_quote(block->data, block->len));
	for (len = receiver_take(&end->receiver, block, &data, 0); len > 0 && end->following;
	     len = receiver_more(&end->receiver, &data)) {
		if (end->compress == NULL)
			stream_feed(end->from, data, len);
		else if (!compress_expand(end->compress, data, len, end->outlet, 0))
			stop_following(end, "the compressed data is bad");
	}
}

static void take_status(struct end *end, const struct frame_status *status)
{
	struct end *other = &ends[!end->from];
	char details[32 + FRAME_GAPS_MAX * 40] = "", *p = details;
	uint64_t at = (uint64_t)status->received + status->skip;

	if (status->answer)
		p += sprintf(p, " poll=%u", status->poll);
	for (size_t i = 0; i < status->gap_count; i++) {
		p += sprintf(p, " missing=%" PRIu64 "+%u", at, status->gaps[i].missing);
		at += (uint64_t)status->gaps[i].missing + status->gaps[i].present;
	}
	show_block(end->from, status->gap_count == 0, "STATUS received=%u%s", status->received,
		   details);
	/*
	 * This acknowledges bytes that the recording lacks. Stop decoding, because the offsets
	 * would wrap around and later blocks would be taken for the missing ones.
	 */
	if (other->following && same_session(&end->session, &other->session) &&
	    frame_distance(other->receiver.received, status->received, FRAME_STATUS_BITS) > 0)
		stop_following(other, "the recording lacks part of the stream");
}

static bool decode(const struct end *end, const struct session *session, struct frame *frame)
{
	static uint8_t body[FRAME_WIRE_MAX];
	const uint64_t *identities = session->identities;

	return end->len < FRAME_WIRE_MAX &&
	       frame_decode(frame, body, end->frame, end->len,
			    frame_key(identities[end->from], identities[!end->from]));
}

/* Finds the session whose key makes the frame's check valid. Returns false if there is none. */
static bool identify(struct end *end, struct frame *frame)
{
	if (decode(end, &end->session, frame))
		return true;
	for (int i = 0; i < SESSIONS; i++) {
		if (decode(end, &proposed[i], frame)) {
			begin_session(end, &proposed[i]);
			return true;
		}
	}
	return false;
}

static void take_frame(struct end *end)
{
	struct frame frame;

	if (!identify(end, &frame))
		show_block(end->from, false,
			   "error: %zu bytes are damaged, or of an unknown session", end->len);
	else if (frame.type == FRAME_HELLO)
		take_hello(end, &frame.hello);
	else if (frame.type == FRAME_BLOCK)
		take_block(end, &frame.block);
	else if (frame.type == FRAME_STATUS)
		take_status(end, &frame.status);
	else if (frame.type == FRAME_POLL)
		show_block(end->from, true, "POLL %u", frame.poll);
	else
		show_block(end->from, false, "a frame of a later version");
}

static void feed(enum sender from, const uint8_t *data, size_t len)
{
	struct end *end = &ends[from];

	end->from = from;
	for (size_t i = 0; i < len; i++) {
		if (data[i] != 0) {
			end->frame[MIN(end->len, sizeof(end->frame) - 1)] = data[i];
			end->len++;
		} else if (end->len > 0) {
			take_frame(end);
			end->len = 0;
		}
	}
}

static void cut(enum sender from)
{
	if (ends[from].len > 0)
		show_block(from, false, "error: a frame ends after %zu bytes", ends[from].len);
	ends[from].len = 0;
}

static void reset(void)
{
	release(&ends[FROM_DCC]);
	release(&ends[FROM_HOST]);
	memset(ends, 0, sizeof(ends));
	memset(proposed, 0, sizeof(proposed));
}

const struct decoder adaptive_decoder = {feed, cut, reset};
