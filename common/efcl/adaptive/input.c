#include "common/efcl/adaptive/input.h"

#include "common/efcl/adaptive/console/scrambler.h"
#include "common/efcl/adaptive/delivery.h"

#define OUTAGE_POLLS 3 /* if so many are lost in a row, the cause was not noise */

/* For this long after a restart, a bus may still give back a HELLO from our last identity. */
#define OWN_HELLO_TIME (10 * SEC)

#define OTHER_DUPLEX(name) \
	"the ends' settings differ: the other has duplex = \"" name "\"; give both the same"
#define KEY_SETTINGS \
	"a serial link needs key_file in dccd.conf and key_dir in chiod.conf, or neither"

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
		state_begin_session(link, now);
		break;
	case HANDSHAKE_LOOPED:
		state_fault(link, "the line is looped back: we hear our own greeting");
		break;
	case HANDSHAKE_SAME_ROLE:
		diagnosis_explained(&link->base.diagnosis);
		if (state_takes_turns(link) && now < link->pacer.opened + OWN_HELLO_TIME)
			break;
		state_fault(link, hello->host
					  ? "the other end is a host too, and not a concentrator"
					  : "the other end is a concentrator too, and not a host");
		break;
	case HANDSHAKE_VERSION:
		state_fault(link,
			    "the other end has no version of the link protocol in common with us");
		break;
	case HANDSHAKE_KEY:
		state_fault(
			link,
			link->base.config.cipher != NULL
				? "the other end has no key, or is too old to use "
				  "one; " KEY_SETTINGS
				: "the other end has a key, and this one has none; " KEY_SETTINGS);
		break;
	case HANDSHAKE_DUPLEX:
		protector_agree(&link->protector, false); /* longer calls would only collide more */
		state_fault(link, hello->half_duplex ? OTHER_DUPLEX("half") : OTHER_DUPLEX("full"));
		/* Such a host never hands over the wire, but it too should learn what is wrong. */
		if (state_takes_turns(link) && hello->host && hello->call)
			turns_hear_turn(&link->turns, &(struct frame_turn){.host = true}, now);
		break;
	}
}

/* Counts a lost or damaged frame towards the suspicion that the line is half duplex. */
static void suspect_collision(struct adaptive *link, usec now)
{
	if (link->writer.rate > 0 && !state_takes_turns(link) && !link->handshake.console &&
	    collisions_lost(&link->collisions, now))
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
			state_fault(link,
				    "the other end sent bad compressed data; starting afresh");
			state_end_session(link, now);
			return;
		}
	}
}

static void time_frame(struct adaptive *link, const struct frame_status *status,
		       const struct poller_poll *frame, usec now)
{
	const struct pacer_stamp *stamp = &frame->stamp;
	usec extra = delay_measure(&link->delay, status, frame->idle, stamp->left.time, now);
	bool measured = false;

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
		sender_note_outage(&link->sender);
	if (poll != NULL)
		sender_overtaken(&link->sender, poll->serial);

	struct sender_news news = sender_hear(&link->sender, status);

	pacer_count(&link->pacer, news.arrived, news.lost);
	if (news.progress)
		poller_restart_timer(&link->poller, now);
	if (status->timed && poll != NULL)
		time_frame(link, status, poll, now);
	else if (status->timed && news.timed && !status->answer)
		time_frame(link, status, &(struct poller_poll){.stamp = news.stamp}, now);
	if (news.lost > 0 || skipped > 0)
		suspect_collision(link, now);
	/* A transmission that overflows a radio loses its POLL too, and so reports no delay. */
	if (state_takes_turns(link) && (skipped > 0 || !status->answer) && news.lost > news.arrived)
		rate_probe_repeat(&link->probe, &link->base.config, now);
}

static void hear_in_session(struct adaptive *link, const struct frame *frame, usec now)
{
	state_note_heard(link, now);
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
		protector_hear(&link->protector, &frame->noise, now);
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

static void hear_peer(struct adaptive *link, const struct frame *frame, size_t len, usec now)
{
	turns_hear_frame(&link->turns);
	if (frame->type == FRAME_HELLO) {
		hear_hello(link, &frame->hello, now);
	} else if (frame->type == FRAME_TURN) {
		if (state_takes_turns(link))
			turns_hear_turn(&link->turns, &frame->turn, now);
	} else if (state_in_session(link)) {
		collisions_heard(&link->collisions, now - frame_writer_time(&link->writer, len + 1),
				 now, link->delay.base_round_trip);
		hear_in_session(link, frame, now);
	}
}

static bool hear(void *arg, const uint8_t *buf, size_t len, usec now)
{
	struct adaptive *link = arg;
	enum efcl_alphabet alphabet = link->base.config.alphabet;
	uint8_t body[FRAME_WIRE_MAX];
	struct frame frame;

	if (alphabet != EFCL_8BIT && frame_decode_label(buf, len) == alphabet) {
		diagnosis_discount(&link->base.diagnosis, buf, len);
	} else if (state_takes_turns(link) && is_own(link, buf, len)) {
		diagnosis_discount(&link->base.diagnosis, buf, len);
		turns_hear_self(&link->turns);
	} else if (!frame_decode(&frame, body, buf, len, link->handshake.receive_key, alphabet)) {
		console_hear_other(link->console, buf, len, now);
		return false;
	} else {
		hear_peer(link, &frame, len, now);
	}
	return true;
}

static void note_outcome(void *arg, const struct fec_outcome *outcome, usec now)
{
	struct adaptive *link = arg;

	protector_count(&link->protector, outcome, now);
	link->base.stats.repaired += outcome->findings.bytes;
	if (outcome->fate == FEC_REPAIRED)
		collisions_drop_suspicion(&link->collisions);
	if (outcome->fate == FEC_DAMAGED || outcome->fate == FEC_TRUNCATED) {
		link->base.stats.errors += link->in_touch;
		if (state_in_session(link))
			suspect_collision(link, now);
	} else if (outcome->shape != NULL) {
		diagnosis_discount(&link->base.diagnosis, outcome->prefix, outcome->prefix_len);
	}
}

const struct fec_reader_user input_reader = {hear, note_outcome};

void input_receive(struct adaptive *link, const uint8_t *buf, size_t len, usec now)
{
	if (link->console != NULL)
		console_receive(link->console, buf, len, now);
	else if (!link->in_touch && !(state_takes_turns(link) && state_in_session(link)))
		state_listen_for_classic(link, buf, len);
	for (size_t piece = len; len > 0; buf += piece, len -= piece) {
		if (state_takes_turns(link))
			piece = turns_hear_bytes(&link->turns, buf, len, state_byte_time(link),
						 now);
		fec_reader_feed(&link->reader, buf, piece, now);
	}
}
