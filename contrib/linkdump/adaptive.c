#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/compress.h"
#include "common/efcl/adaptive/console/scrambler.h"
#include "common/efcl/adaptive/fec/damage.h"
#include "common/efcl/adaptive/handshake.h"
#include "common/efcl/adaptive/receiver.h"
#include "common/efcl/efcl.h"
#include "contrib/linkdump/decoder.h"
#include "contrib/linkdump/stream.h"
#include "contrib/linkdump/tls_records.h"

#define SESSIONS 8 /* how many sessions proposed by HELLOs are remembered; any may begin */
/* The reader is told of a line this slow, and so has time to repair it. */
#define BYTE_TIME ((usec)40)

struct session {
	uint64_t identities[SENDERS]; /* each end's identity, or 0 if there is no session */
	bool resumed;                 /* it began before the recording did */
};

static struct end {
	enum sender from;
	uint16_t features; /* the features in this end's last HELLO */
	bool half_duplex;  /* likewise */
	struct session session;
	bool following; /* the recording has all of the stream so far */

	struct receiver receiver;
	bool encrypted;
	struct tls_records records;
	struct compress *compress;
	struct efcl *efcl; /* never connected; compress_expand() delivers data through it */

	struct fec_reader reader;
	bool labelled; /* this end has named the reader's alphabet itself */
	usec clock;    /* rations the reader's work; see BYTE_TIME */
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
	efcl_destroy(end->efcl);
	end->compress = NULL;
	end->efcl = NULL;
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
	end->encrypted = end->features & HANDSHAKE_ENCRYPT;
	end->records = (struct tls_records){0};
	stream_begin(end->from, false);
	if (session->resumed) {
		stop_following(end, "the recording lacks the stream's start");
	} else if (end->encrypted) {
		show_warning(end->from, "the session is encrypted, so its ports can't be shown");
	} else if (ends[FROM_DCC].features & ends[FROM_HOST].features & HANDSHAKE_COMPRESS) {
		end->compress = compress_create(0);
		end->efcl = efcl_create(&(struct efcl_config){0},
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
	end->half_duplex = hello->half_duplex;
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
		   end->compress != NULL ? " compressed" : "",
		   end->encrypted ? "encrypted" : show_quote(block->data, block->len));
	for (len = receiver_take(&end->receiver, block, &data, 0); len > 0 && end->following;
	     len = receiver_more(&end->receiver, &data)) {
		if (end->encrypted)
			tls_records_feed(&end->records, end->from, data, len);
		else if (end->compress == NULL)
			stream_feed(end->from, data, len);
		else if (!compress_expand(end->compress, data, len, end->efcl, 0))
			stop_following(end, "the compressed data is bad");
	}
}

static void unscramble(const struct end *end, struct frame_block *block)
{
	static uint8_t room[FRAME_BLOCK_MAX];
	const uint64_t *identities = end->session.identities;

	if (ends[FROM_DCC].features & ends[FROM_HOST].features & HANDSHAKE_CONSOLE)
		*block = scrambler_apply(
			block, frame_key(identities[end->from], identities[!end->from]), room);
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

/* A frame as it was on the wire. */
struct stuffed {
	const uint8_t *bytes;
	size_t len;
};

static bool decode(const struct end *end, enum sender from, const struct session *session,
		   struct stuffed stuffed, struct frame *frame)
{
	static uint8_t body[FRAME_WIRE_MAX];

	return frame_decode(frame, body, stuffed.bytes, stuffed.len,
			    frame_key(session->identities[from], session->identities[!from]),
			    end->reader.code.alphabet);
}

/* Finds the session whose key makes the frame's check valid. Returns false if there is none. */
static bool identify(struct end *end, struct stuffed stuffed, struct frame *frame)
{
	if (decode(end, end->from, &end->session, stuffed, frame))
		return true;
	for (int i = 0; i < SESSIONS; i++) {
		if (decode(end, end->from, &proposed[i], stuffed, frame)) {
			begin_session(end, &proposed[i]);
			return true;
		}
	}
	return false;
}

/* A half-duplex bus gives each end its own frames back, and they are recorded as received. */
static bool is_heard_back(const struct end *end, struct stuffed stuffed)
{
	struct frame frame;

	if (!ends[!end->from].half_duplex ||
	    !decode(end, !end->from, &ends[!end->from].session, stuffed, &frame))
		return false;
	if (frame.type == FRAME_HELLO || frame.type == FRAME_TURN)
		return (frame.type == FRAME_HELLO ? frame.hello.host : frame.turn.host) !=
		       (end->from == FROM_HOST);
	return true;
}

static void take_noise(const struct end *end, const struct frame_noise *noise)
{
	struct damage_model model = damage_from_frame(noise);

	show_block(end->from, true, "NOISE singles=%.2g clumps=%.2g gaps=%.2g size=%u",
		   model.rates[DAMAGE_SINGLE], model.rates[DAMAGE_CLUMP], model.rates[DAMAGE_GAP],
		   noise->clump_size);
}

/* Noise may take the other end's label and spare its HELLO, so that end is assumed to agree. */
static void take_label(struct end *end, enum efcl_alphabet named)
{
	struct end *other = &ends[!end->from];

	end->labelled = true;
	fec_reader_set_alphabet(&end->reader, named);
	if (!other->labelled)
		fec_reader_set_alphabet(&other->reader, named);
	show_block(end->from, true, "alphabet %s", named == EFCL_7BIT ? "7bit" : "no-xon");
}

static bool take_frame(void *arg, const uint8_t *bytes, size_t len, usec now)
{
	enum efcl_alphabet named = frame_decode_label(bytes, len);
	struct stuffed stuffed = {bytes, len};
	struct end *end = arg;
	struct frame frame;

	if (named != EFCL_8BIT) {
		take_label(end, named);
	} else if (is_heard_back(end, stuffed)) {
		show_block(end->from, true, "the other end's frame, heard back");
	} else if (!identify(end, stuffed, &frame)) {
		return false;
	} else if (frame.type == FRAME_HELLO) {
		take_hello(end, &frame.hello);
	} else if (frame.type == FRAME_BLOCK) {
		unscramble(end, &frame.block);
		take_block(end, &frame.block);
	} else if (frame.type == FRAME_STATUS) {
		take_status(end, &frame.status);
	} else if (frame.type == FRAME_POLL) {
		show_block(end->from, true, "POLL %u", frame.poll);
	} else if (frame.type == FRAME_TURN) {
		show_block(end->from, true, "TURN %u wait=%u zeros=%u%s", frame.turn.number,
			   frame.turn.wait, frame.turn.zeros, frame.turn.more ? " more" : "");
	} else if (frame.type == FRAME_NOISE) {
		take_noise(end, &frame.noise);
	} else {
		show_block(end->from, true, "padding, or a frame of a later version");
	}
	return true;
}

static void show_outcome(void *arg, const struct fec_outcome *outcome, usec now)
{
	const struct end *end = arg;

	if (outcome->fate == FEC_REPAIRED)
		show_block(end->from, false, "repaired %zu bytes of that, with %zu check bytes",
			   outcome->findings.bytes, outcome->shape->checks);
	else if (outcome->fate != FEC_SOUND)
		show_block(end->from, false,
			   "error: %zu bytes are damaged, or of an unknown session",
			   outcome->prefix_len + outcome->frame_len);
	else if (outcome->shape != NULL)
		show_block(end->from, true, "that had %zu check bytes", outcome->shape->checks);
}

static void start_reader(struct end *end)
{
	static const struct fec_reader_user user = {take_frame, show_outcome};
	struct efcl_config config = {.alphabet = end->reader.code.alphabet};

	fec_reader_init(&end->reader, &config, &user, end, end->clock);
}

static void feed(enum sender from, const uint8_t *data, size_t len)
{
	struct end *end = &ends[from];

	end->from = from;
	if (end->reader.user == NULL)
		start_reader(end);
	end->clock += (usec)len * BYTE_TIME;
	fec_reader_feed(&end->reader, data, len, end->clock);
}

static void cut(enum sender from)
{
	const struct frame_reader *reader = &ends[from].reader.frames;

	if (reader->len > 0)
		show_block(from, false, "error: a frame ends after %zu bytes", reader->len);
	start_reader(&ends[from]);
}

static void reset(void)
{
	release(&ends[FROM_DCC]);
	release(&ends[FROM_HOST]);
	memset(ends, 0, sizeof(ends));
	memset(proposed, 0, sizeof(proposed));
}

const struct decoder adaptive_decoder = {feed, cut, reset};
