/* The adaptive profile: hands each frame that comes to its part, and decides what leaves next. */
#include <string.h>
#include <sys/param.h>

#include "common/efcl/adaptive/collisions.h"
#include "common/efcl/adaptive/console/console.h"
#include "common/efcl/adaptive/console/scrambler.h"
#include "common/efcl/adaptive/delivery.h"
#include "common/efcl/adaptive/fec/protector.h"
#include "common/efcl/adaptive/handshake.h"
#include "common/efcl/adaptive/poller.h"
#include "common/efcl/adaptive/rate_probe.h"
#include "common/efcl/adaptive/receiver.h"
#include "common/efcl/adaptive/segmenter.h"
#include "common/efcl/adaptive/wire/turns.h"
#include "common/efcl/chars.h"
#include "common/efcl/prng.h"
#include "common/efcl/profile.h"

#define OUTAGE_POLLS 3 /* if so many are lost in a row, the cause was not noise */
#define TURN_BLOCKS 4  /* a half-duplex transmission may be cut into as few blocks as this */

/* For this long after a restart, a bus may still give back a HELLO from our last identity. */
#define OWN_HELLO_TIME (10 * SEC)

/* A classic end sends NULL NULL NULL SYN MAF. Only our preamble has three zeros in a row. */
#define CLASSIC_PATTERN (CHAR_SYN << 8 | CHAR_MAF)
#define CLASSIC_MASK 0xffffffffffU

#define OTHER_DUPLEX(name) \
	"the ends' settings differ: the other has duplex = \"" name "\"; give both the same"
#define KEY_SETTINGS \
	"a serial link needs key_file in dccd.conf and key_dir in chiod.conf, or neither"

_Static_assert(3 * FRAME_WIRE_MAX <= EFCL_TRANSMIT_ROOM / 2, "room for a last block and a report");

struct adaptive {
	struct efcl base;
	struct handshake handshake;
	uint64_t prng;           /* seeds the parts that need chance */
	struct console *console; /* NULL unless the config has one */

	bool in_touch; /* a frame of this session has come over this wire, and lately */
	usec heard_at;
	const char *fault; /* the last one reported since we were in touch */
	uint64_t recent;   /* the latest bytes from the wire, while out of touch */

	/* These begin afresh with each wire. */
	struct fec_reader reader;
	struct frame_writer writer;
	struct protector protector;
	struct turns turns; /* used only for half duplex */
	struct collisions collisions;
	struct delay delay;
	struct pacer pacer;
	struct rate_probe probe;

	/* These begin afresh with each session. */
	struct sender sender;
	struct poller poller;
	struct compress *compress;
	struct encryption *encryption;
	struct receiver receiver;
	struct segmenter segmenter;
};

static const struct fec_reader_user reader_user;

static struct adaptive *adaptive_of(struct efcl *efcl)
{
	return (struct adaptive *)efcl;
}

static bool in_session(const struct adaptive *link)
{
	return link->handshake.peer != 0;
}

static bool takes_turns(const struct adaptive *link)
{
	return link->base.config.half_duplex;
}

static double byte_time(const struct adaptive *link)
{
	return 1 / link->pacer.rate;
}

static void lose_touch(struct adaptive *link, usec now)
{
	link->in_touch = false;
	link->recent = UINT64_MAX;
	protector_set_touch(&link->protector, false, now);
	handshake_start_calling(&link->handshake, true, now);
}

static void fault(struct adaptive *link, const char *why)
{
	diagnosis_explained(&link->base.diagnosis);
	if (link->fault != why)
		efcl_report(&link->base, EFCL_FAULT, why);
	link->fault = why;
	diagnosis_explained(&link->base.diagnosis);
}

static void release(struct efcl *efcl)
{
	struct adaptive *link = adaptive_of(efcl);

	sender_release(&link->sender);
	receiver_release(&link->receiver);
	compress_destroy(link->compress);
	encryption_destroy(link->encryption);
	link->encryption = NULL;
}

static void reset_streams(struct adaptive *link, usec now)
{
	release(&link->base);
	link->compress = link->handshake.compress ? compress_create(link->base.config.rate) : NULL;
	memset(&link->receiver, 0, sizeof(link->receiver));
	sender_init(&link->sender);
	poller_init(&link->poller, &link->writer, &link->sender, &link->delay, &link->pacer,
		    prng_next(&link->prng), now);
	segmenter_init(&link->segmenter, &link->base, link->compress);
	link->delay = (struct delay){0}; /* a new session may have a new clock */
	pacer_restart(&link->pacer, now);
	rate_probe_start(&link->probe, &link->base.config, now);
	lose_touch(link, now);
}

static void destroy(struct efcl *efcl)
{
	release(efcl);
	console_destroy(adaptive_of(efcl)->console);
}

static void init(struct efcl *efcl, usec now)
{
	struct adaptive *link = adaptive_of(efcl);

	link->prng = efcl->config.seed ^ (uint64_t)efcl->config.host << 32;
	handshake_init(&link->handshake, &efcl->config);
	link->console = console_create(efcl, &link->handshake);
	pacer_init(&link->pacer, efcl->config.rate, now);
	reset_streams(link, now);
}

static void connect_wire(struct efcl *efcl, usec now)
{
	struct adaptive *link = adaptive_of(efcl);

	link->heard_at = now;
	fec_reader_init(&link->reader, &efcl->config, &reader_user, link, now);
	frame_writer_init(&link->writer, &efcl->config, now);
	protector_init(&link->protector, &efcl->config, &link->writer, now);
	turns_init(&link->turns, &efcl->config, prng_next(&link->prng), now);
	link->collisions = (struct collisions){0};
	link->delay = (struct delay){0};
	pacer_init(&link->pacer, efcl->config.rate, now);
	rate_probe_start(&link->probe, &efcl->config, now);
	sender_forgive(&link->sender);
	poller_connect(&link->poller, now);
	lose_touch(link, now);
}

static void restart(struct efcl *efcl, usec now)
{
	struct adaptive *link = adaptive_of(efcl);

	handshake_end_session(&link->handshake);
	reset_streams(link, now);
}

static void peer_stopping(struct efcl *efcl)
{
	console_host_leaving(adaptive_of(efcl)->console);
}

static void hear_hello(struct adaptive *link, const struct frame_hello *hello, usec now)
{
	diagnosis_greeted(&link->base.diagnosis);
	console_hear_hello(link->console, hello, now);
	switch (handshake_hear(&link->handshake, hello)) {
	case HANDSHAKE_NOTHING:
		protector_agree(&link->protector, hello->features & HANDSHAKE_FEC);
		break;
	case HANDSHAKE_START:
		protector_agree(&link->protector, hello->features & HANDSHAKE_FEC);
		reset_streams(link, now);
		handshake_start_calling(&link->handshake, false, now);
		efcl_report(&link->base, EFCL_START, NULL);
		link->encryption = encryption_create(&link->base, link->compress != NULL, now);
		segmenter_encrypt(&link->segmenter, link->encryption);
		break;
	case HANDSHAKE_LOOPED:
		fault(link, "the line is looped back: we hear our own greeting");
		break;
	case HANDSHAKE_SAME_ROLE:
		diagnosis_explained(&link->base.diagnosis);
		if (takes_turns(link) && now < link->pacer.opened + OWN_HELLO_TIME)
			break;
		fault(link, hello->host ? "the other end is a host too, and not a concentrator"
					: "the other end is a concentrator too, and not a host");
		break;
	case HANDSHAKE_VERSION:
		fault(link, "the other end has no version of the link protocol in common with us");
		break;
	case HANDSHAKE_KEY:
		fault(link,
		      link->base.config.cipher != NULL
			      ? "the other end has no key, or is too old to use one; " KEY_SETTINGS
			      : "the other end has a key, and this one has none; " KEY_SETTINGS);
		break;
	case HANDSHAKE_DUPLEX:
		protector_agree(&link->protector, false); /* longer calls would only collide more */
		fault(link, hello->half_duplex ? OTHER_DUPLEX("half") : OTHER_DUPLEX("full"));
		/* Such a host never hands over the wire, but it too should learn what is wrong. */
		if (takes_turns(link) && hello->host && hello->call)
			turns_hear_turn(&link->turns, &(struct frame_turn){.host = true}, now);
		break;
	}
}

/* Counts a lost or damaged frame towards the suspicion that the line is half duplex. */
static void suspect_collision(struct adaptive *link)
{
	if (link->writer.rate > 0 && !takes_turns(link) && !link->handshake.console &&
	    collisions_lost(&link->collisions))
		efcl_report(&link->base, EFCL_HINT,
			    "many frames are lost, perhaps in collisions; if only one end of this "
			    "line can send at a time, set duplex = \"half\" at both ends");
}

static void hear_block(struct adaptive *link, const struct frame_block *block, usec now)
{
	uint8_t room[FRAME_BLOCK_MAX];
	struct frame_block plain =
		link->handshake.console ? scrambler_apply(block, link->handshake.receive_key, room)
					: *block;
	const uint8_t *data = NULL;
	size_t len = receiver_take(&link->receiver, &plain, &data, now);

	link->base.stats.blocks_received++;
	segmenter_expect_reply(&link->segmenter);
	turns_note_block(&link->turns, true, now);
	for (; len > 0; len = receiver_more(&link->receiver, &data)) {
		if (!delivery_take(&link->base, link->encryption, link->compress, data, len, now)) {
			fault(link, "the other end sent bad compressed data; starting afresh");
			restart(&link->base, now);
			return;
		}
	}
}

static void time_frame(struct adaptive *link, const struct frame_status *status,
		       const struct poller_poll *frame, usec now)
{
	const struct pacer_stamp *stamp = &frame->stamp;
	bool measured = false;

	if (stamp->left.time < link->pacer.opened)
		return;

	usec extra = delay_measure(&link->delay, status, frame->idle, stamp->left.time, now);

	if (frame->padded)
		measured = pacer_probed(&link->pacer, stamp, extra, now);
	if (pacer_arrived(&link->pacer, stamp, extra, now))
		sender_forgive(&link->sender);
	if (status->answer)
		rate_probe_answered(&link->probe, stamp, measured, &link->pacer, now);
}

static void hear_status(struct adaptive *link, const struct frame_status *status, usec now)
{
	uint64_t skipped = 0;
	const struct poller_poll *poll =
		status->answer ? poller_hear(&link->poller, status->poll, &skipped, now) : NULL;

	if (skipped >= OUTAGE_POLLS)
		sender_forgive(&link->sender);
	if (poll != NULL)
		sender_overtaken(&link->sender, poll->serial);

	struct sender_news news = sender_hear(&link->sender, status);

	pacer_count(&link->pacer, news.arrived, news.lost);
	if (news.arrived + news.lost > 0)
		poller_restart_timer(&link->poller, now);
	if (status->timed && poll != NULL)
		time_frame(link, status, poll, now);
	else if (status->timed && news.timed && !status->answer)
		time_frame(link, status, &(struct poller_poll){.stamp = news.stamp}, now);
	if (news.lost > 0 || skipped > 0)
		suspect_collision(link);
	/* A transmission that overflows a radio loses its POLL too, and so reports no delay. */
	if (takes_turns(link) && skipped > 0 && news.lost > news.arrived)
		rate_probe_repeat(&link->probe, &link->base.config, now);
}

static void hear_in_session(struct adaptive *link, const struct frame *frame, usec now)
{
	link->heard_at = now;
	console_hear_frame(link->console, now);
	if (!link->in_touch) {
		link->in_touch = true;
		link->fault = NULL;
		handshake_stop_calling(&link->handshake);
		protector_set_touch(&link->protector, true, now);
	}
	if (link->encryption == NULL || encryption_established(link->encryption))
		efcl_report(&link->base, EFCL_UP, NULL);
	else
		diagnosis_explained(&link->base.diagnosis); /* the wire is not at fault */
	if (frame->type == FRAME_BLOCK)
		hear_block(link, &frame->block, now);
	else if (frame->type == FRAME_STATUS)
		hear_status(link, &frame->status, now);
	else if (frame->type == FRAME_POLL)
		receiver_poll(&link->receiver, frame->poll, now);
	else if (frame->type == FRAME_NOISE)
		protector_hear(&link->protector, &frame->noise);
}

/* Whether a frame on a half-duplex wire is one that this end sent, as a two-wire bus gives back. */
static bool is_own(const struct adaptive *link, const uint8_t *buf, size_t len)
{
	const struct efcl_config *config = &link->base.config;
	uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	if (!frame_decode(&frame, body, buf, len, link->handshake.send_key, config->alphabet))
		return false;
	if (frame.type == FRAME_HELLO)
		return handshake_is_own(&link->handshake, &frame.hello);
	return frame.type != FRAME_TURN || frame.turn.host == config->host;
}

static bool hear(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct adaptive *link = arg;
	enum efcl_alphabet alphabet = link->base.config.alphabet;
	uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	if (alphabet != EFCL_8BIT && frame_decode_label(buf, len) == alphabet) {
		diagnosis_discount(&link->base.diagnosis, buf, len);
	} else if (takes_turns(link) && is_own(link, buf, len)) {
		diagnosis_discount(&link->base.diagnosis, buf, len);
		turns_hear_self(&link->turns);
	} else if (!frame_decode(&frame, body, buf, len, link->handshake.receive_key, alphabet)) {
		console_hear_other(link->console, buf, len, now);
		return false;
	} else if (frame.type == FRAME_HELLO) {
		hear_hello(link, &frame.hello, now);
	} else if (frame.type == FRAME_TURN) {
		if (takes_turns(link))
			turns_hear_turn(&link->turns, &frame.turn, now);
	} else if (in_session(link)) {
		collisions_heard(&link->collisions, now - frame_writer_time(&link->writer, len + 1),
				 now, link->delay.base_round_trip);
		hear_in_session(link, &frame, now);
	}
	return true;
}

static void note_outcome(void *arg, const struct fec_outcome *outcome, usec now)
{
	struct adaptive *link = arg;

	protector_count(&link->protector, outcome, now);
	link->base.stats.repaired += outcome->findings.bytes;
	if (outcome->fate == FEC_DAMAGED || outcome->fate == FEC_TRUNCATED) {
		link->base.stats.errors += link->in_touch;
		if (in_session(link))
			suspect_collision(link);
	} else if (outcome->shape != NULL) {
		diagnosis_discount(&link->base.diagnosis, outcome->prefix, outcome->prefix_len);
	}
}

static const struct fec_reader_user reader_user = {hear, note_outcome};

static void listen_for_classic(struct adaptive *link, const uint8_t *buf, size_t len)
{
	for (size_t i = 0; i < len; i++) {
		link->recent = link->recent << 8 | buf[i];
		if ((link->recent & CLASSIC_MASK) == CLASSIC_PATTERN)
			fault(link, "the other end has the classic profile, and this one adaptive");
	}
}

static void receive(struct efcl *efcl, const uint8_t *buf, size_t len, usec now)
{
	struct adaptive *link = adaptive_of(efcl);

	if (takes_turns(link))
		turns_hear_bytes(&link->turns, buf, len, byte_time(link), now);
	if (link->console != NULL)
		console_receive(link->console, buf, len, now);
	else if (!link->in_touch && !(takes_turns(link) && in_session(link)))
		listen_for_classic(link, buf, len);
	fec_reader_feed(&link->reader, buf, len, now);
}

static usec down_at(const struct adaptive *link)
{
	if (!link->base.stats.up)
		return NEVER;
	if (console_host_left(link->console))
		return link->heard_at;
	return link->heard_at + poller_silence_limit(&link->poller) +
	       (takes_turns(link) ? turns_extra_silence(&link->turns, byte_time(link)) : 0);
}

static usec turn_length(const struct adaptive *link)
{
	return takes_turns(link) ? turns_length(&link->turns, byte_time(link)) : 0;
}

static size_t window(const struct adaptive *link)
{
	return pacer_window(&link->pacer, 2 * link->delay.base_round_trip + turn_length(link));
}

/* The size of a block on a clean line. Where a key waits for a whole turn, it can be larger. */
static size_t clean_block(const struct adaptive *link)
{
	double turn_bytes = (double)turn_length(link) * link->pacer.rate;

	return MAX(pacer_block(&link->pacer),
		   (size_t)MIN(turn_bytes / TURN_BLOCKS, FRAME_BLOCK_MAX));
}

static size_t block_size(const struct adaptive *link)
{
	return protector_block(&link->protector,
			       noise_block(&link->sender.noise, clean_block(link)));
}

static usec probe_due(const struct adaptive *link)
{
	/* A flood measures a full-duplex path by itself. */
	if (!in_session(link) || (link->segmenter.backlog && !takes_turns(link)))
		return NEVER;
	return rate_probe_deadline(&link->probe, &link->pacer);
}

static usec poll_due(const struct adaptive *link)
{
	if (!in_session(link))
		return NEVER;

	usec due = takes_turns(link) ? poller_turn_deadline(&link->poller, link->base.config.host)
				     : poller_deadline(&link->poller);

	if (link->in_touch && (link->console != NULL || link->handshake.console))
		due = MIN(due, console_poll_due(&link->base.config, link->writer.idle_at,
						link->heard_at));
	return MIN(due, probe_due(link));
}

static usec report_due(const struct adaptive *link)
{
	if (takes_turns(link))
		return receiver_has_news(&link->receiver) ? INT64_MIN : NEVER;
	return receiver_deadline(&link->receiver, &link->writer, link->segmenter.backlog);
}

static usec block_due(const struct adaptive *link)
{
	const struct sender *sender = &link->sender;
	usec ready = pacer_ready_at(&link->pacer);

	if (!link->in_touch || sender->flight + pacer_block(&link->pacer) / 2 > window(link))
		return NEVER;
	if (sender->first_lost != NULL)
		return ready;
	return sender_has_room(sender) ? MAX(ready, segmenter_ready_at(&link->segmenter)) : NEVER;
}

/* Tells the pacer of all that has been written since it was last told. */
static struct pacer_stamp stamp(struct adaptive *link, bool alone, usec now)
{
	struct pacer_stamp stamp =
		pacer_sent(&link->pacer, link->writer.total, alone, link->writer.idle_at, now);

	collisions_sent(&link->collisions,
			stamp.left.time - frame_writer_time(&link->writer, stamp.len),
			stamp.left.time);
	return stamp;
}

static struct pacer_stamp send_frame(struct adaptive *link, struct frame frame, usec now)
{
	frame_writer_put(&link->writer, &frame, link->handshake.send_key, now);
	return stamp(link, false, now);
}

static void send_hello(struct adaptive *link, usec now)
{
	struct frame_hello hello = handshake_next(&link->handshake, now);

	send_frame(link, (struct frame){FRAME_HELLO, .hello = hello}, now);
}

static void send_report(struct adaptive *link, usec now)
{
	receiver_report(&link->receiver, &link->writer, link->handshake.send_key, now);
	protector_report(&link->protector, &link->writer, link->handshake.send_key, now);
	stamp(link, false, now);
}

static void send_poll(struct adaptive *link, usec now)
{
	bool padded = probe_due(link) <= now &&
		      rate_probe_pad(&link->probe, &link->writer, link->handshake.send_key, now);
	struct pacer_stamp stamp = send_frame(
		link, (struct frame){FRAME_POLL, .poll = poller_number(&link->poller)}, now);

	poller_sent(&link->poller, &stamp, padded, now);
	pacer_end_write(&link->pacer, now);
}

static void send_block(struct adaptive *link, usec now)
{
	struct sender *sender = &link->sender;
	struct frame frame = {.type = FRAME_BLOCK};
	size_t clean_size = clean_block(link), size = block_size(link);
	bool alone = sender->flight == 0;
	uint8_t room[FRAME_BLOCK_MAX];

	if (sender->first_lost != NULL) {
		frame.block = sender_repeat(sender, size);
		link->base.stats.retransmissions++;
	} else {
		const uint8_t *data;
		size_t len = segmenter_cut(&link->segmenter, size, clean_size, &data, now);

		if (len == 0)
			return;
		frame.block = sender_add(sender, data, len);
	}
	if (link->handshake.console)
		frame.block = scrambler_apply(&frame.block, link->handshake.send_key, room);

	protector_set_bulk(&link->protector, link->segmenter.backlog);
	frame_writer_put(&link->writer, &frame, link->handshake.send_key, now);

	struct pacer_stamp sent = stamp(link, alone, now);

	link->base.stats.blocks_sent++;
	sender_stamp(sender, &sent);
	if (alone)
		poller_restart_timer(&link->poller, sent.left.time);
	pacer_end_write(&link->pacer, now);
	turns_note_block(&link->turns, false, now);
}

static bool at_tail(const struct adaptive *link)
{
	return link->sender.first_lost == NULL &&
	       (!sender_has_room(&link->sender) || segmenter_ready_at(&link->segmenter) == NEVER);
}

/* When there will be something to send, if the wire is ours. */
static usec send_due(const struct adaptive *link)
{
	usec hello = handshake_deadline(&link->handshake), report = report_due(link);
	usec poll = poll_due(link), block = block_due(link);

	if (console_permit(link->console) != CONSOLE_ANYTHING)
		return console_permit(link->console) == CONSOLE_REPORTS ? report : NEVER;
	return MIN(MIN(hello, report), MIN(poll, block));
}

/* Sends the most urgent thing that is due on a full-duplex wire. Returns false if nothing is. */
static bool send_next(struct adaptive *link, usec now)
{
	if (at_tail(link))
		poller_tail(&link->poller);
	if (link->console != NULL && send_due(link) > now)
		return false;
	if (handshake_deadline(&link->handshake) <= now)
		send_hello(link, now);
	else if (report_due(link) <= now)
		send_report(link, now);
	else if (poll_due(link) <= now)
		send_poll(link, now);
	else if (block_due(link) <= now)
		send_block(link, now);
	else
		return false;
	return true;
}

/* Whether the present half-duplex transmission has time for another block. */
static bool turn_has_room(const struct adaptive *link)
{
	usec most_of_block = pacer_time(&link->pacer, clean_block(link) * 2 / 3);
	usec next = block_due(link);

	return next != NEVER && !rate_probe_running(&link->probe) && turns_answered(&link->turns) &&
	       MAX(next, link->pacer.busy_until) + most_of_block <=
		       turns_end_by(&link->turns, byte_time(link));
}

/* A transmission ends with a POLL, so that the reply shows what became of all of its blocks. */
static void end_turn(struct adaptive *link, usec now)
{
	bool more = block_due(link) != NEVER, polls = poll_due(link) <= now;

	if (polls)
		send_poll(link, now);

	struct frame_turn turn =
		turns_end(&link->turns, more, polls || !link->in_touch, byte_time(link), now);

	send_frame(link, (struct frame){FRAME_TURN, .turn = turn}, now);
	turns_note_added(&link->turns, link->writer.added);
	turns_ended(&link->turns, byte_time(link), link->pacer.busy_until);
}

static void begin_turn(struct adaptive *link, usec now)
{
	frame_writer_put_zeros(&link->writer, turns_begin(&link->turns, now), now);
	stamp(link, false, now);
	/* An end that is out of touch calls in every turn, since turns have their own back-off. */
	if (!link->in_touch || handshake_deadline(&link->handshake) <= now)
		send_hello(link, now);
	if (report_due(link) <= now)
		send_report(link, now);
}

/* The same as send_next(), for a half-duplex wire. */
static bool take_turn(struct adaptive *link, usec now)
{
	turns_advance(&link->turns, now);
	if (link->turns.state == TURNS_LISTENING)
		return false;
	if (link->turns.state == TURNS_OFFERED) {
		/* An end mustn't key up to find that fill() has nothing after all. */
		if (block_due(link) <= now && link->sender.first_lost == NULL)
			segmenter_look(&link->segmenter, now);
		if (turns_deadline(&link->turns, send_due(link)) > now)
			return false;
		begin_turn(link, now);
		return true;
	}
	if (turn_has_room(link) && block_due(link) > now)
		return false;
	if (link->writer.idle_at < now)
		frame_writer_put_zeros(&link->writer, turns_preamble(&link->turns), now);
	if (turn_has_room(link))
		send_block(link, now);
	else
		end_turn(link, now);
	return true;
}

static size_t transmit(struct efcl *efcl, uint8_t *buf, usec now)
{
	struct adaptive *link = adaptive_of(efcl);
	struct frame_writer *writer = &link->writer;
	uint64_t added = writer->added;

	console_advance(link->console, now);
	if (down_at(link) <= now) {
		lose_touch(link, now);
		efcl_report(efcl, EFCL_DOWN, "the other end has stopped answering");
	}
	if (encryption_expired(link->encryption, now))
		restart(efcl, now);
	frame_writer_begin(writer, buf);
	protector_plan(&link->protector, clean_block(link), link->pacer.rate,
		       link->delay.round_trip);
	segmenter_wake(&link->segmenter);
	while (writer->len <= EFCL_TRANSMIT_ROOM / 2 && frame_writer_ready_at(writer) <= now &&
	       (takes_turns(link) ? take_turn(link, now) : send_next(link, now)))
		continue;
	if (writer->len > 0 && receiver_would_piggyback(&link->receiver, writer, now))
		send_report(link, now);
	efcl->stats.protection += writer->added - added;
	return writer->len;
}

static usec deadline(const struct efcl *efcl)
{
	const struct adaptive *link = (const struct adaptive *)efcl;
	usec due = send_due(link), ready = frame_writer_ready_at(&link->writer),
	     down = MIN(down_at(link), encryption_deadline(link->encryption));

	if (takes_turns(link) && link->turns.state != TURNS_SENDING)
		due = turns_deadline(&link->turns, due);
	else if (takes_turns(link))
		due = turn_has_room(link) ? block_due(link) : INT64_MIN;
	return MIN(MIN(MAX(due, ready), down), console_deadline(link->console));
}

static void stats(const struct efcl *efcl, struct efcl_stats *out)
{
	const struct adaptive *link = (const struct adaptive *)efcl;
	const struct sender *sender = &link->sender;

	out->compressing = link->compress != NULL;
	out->wire_use = console_use(link->console);
	out->encrypting = efcl->config.cipher != NULL;
	out->round_trip = link->delay.round_trip;
	out->rate = link->pacer.rate_known ? (uint64_t)(link->pacer.rate * SEC + 0.5) : 0;
	out->block = block_size(link);
	out->fec = link->protector.peer == PROTECTOR_AGREED;
	out->bit_error_rate = damage_bit_error_rate(&link->protector.damage);
	out->window = window(link);
	out->unacknowledged = (size_t)(sender->end - sender->acknowledged) +
			      (link->segmenter.end - link->segmenter.start);
}

const struct efcl_ops adaptive_ops = {
	.size = sizeof(struct adaptive),
	.init = init,
	.release = destroy,
	.connect = connect_wire,
	.restart = restart,
	.peer_stopping = peer_stopping,
	.receive = receive,
	.transmit = transmit,
	.deadline = deadline,
	.stats = stats,
};
