#include "common/efcl/adaptive/output.h"

#include <sys/param.h>

#include "common/efcl/adaptive/console/scrambler.h"

#define TURN_BLOCKS 4 /* a half-duplex transmission may be cut into as few blocks as this */
#define SLOW_AIR 0.75 /* a path with less than this share of its port's rate has a slower hop */

_Static_assert(3 * FRAME_WIRE_MAX <= EFCL_TRANSMIT_ROOM / 2, "room for a last block and a report");

static usec down_at(const struct adaptive *link)
{
	if (!link->base.stats.up)
		return NEVER;
	if (console_host_left(link->console))
		return link->heard_at;
	return link->heard_at + poller_silence_limit(&link->poller) +
	       (state_takes_turns(link) ? turns_extra_silence(&link->turns, state_byte_time(link))
					: 0);
}

static void check_silence(struct adaptive *link, usec now)
{
	if (down_at(link) > now)
		return;
	state_lose_touch(link, now);
	efcl_report(&link->base, EFCL_DOWN, "the other end has stopped answering");
}

static usec turn_length(const struct adaptive *link)
{
	return state_takes_turns(link) ? turns_length(&link->turns, state_byte_time(link)) : 0;
}

size_t output_window(const struct adaptive *link)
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

size_t output_block_size(const struct adaptive *link)
{
	return protector_block(&link->protector,
			       noise_block(&link->sender.noise, clean_block(link)));
}

static usec probe_due(const struct adaptive *link)
{
	/* A flood measures a full-duplex path by itself. */
	if (!state_in_session(link) ||
	    (link->segmenter.backlog && link->pacer.rate_known && !state_takes_turns(link)))
		return NEVER;
	return rate_probe_deadline(&link->probe, &link->pacer);
}

static usec poll_due(const struct adaptive *link)
{
	if (!state_in_session(link))
		return NEVER;

	usec due = state_takes_turns(link)
			   ? poller_turn_deadline(&link->poller, link->base.config.host)
			   : poller_deadline(&link->poller);

	if (link->in_touch && (link->console != NULL || link->handshake.console))
		due = MIN(due, console_poll_due(&link->base.config, link->writer.idle_at,
						link->heard_at));
	return MIN(due, probe_due(link));
}

static usec report_due(const struct adaptive *link)
{
	if (state_takes_turns(link))
		return receiver_has_news(&link->receiver) ? INT64_MIN : NEVER;
	return receiver_deadline(&link->receiver, &link->writer, link->segmenter.backlog);
}

static usec block_due(const struct adaptive *link)
{
	const struct sender *sender = &link->sender;
	usec ready = pacer_ready_at(&link->pacer);

	if (!link->in_touch || sender->flight + pacer_block(&link->pacer) / 2 > output_window(link))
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
	/*
	 * A report isn't paced. If it overflowed a radio's buffer, the TURN behind it would be
	 * lost.
	 */
	bool brief = state_takes_turns(link) && link->pacer.rate < SLOW_AIR * link->pacer.ceiling;

	receiver_report(&link->receiver, brief, &link->writer, link->handshake.send_key, now);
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
	size_t clean_size = clean_block(link), size = output_block_size(link);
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
		       turns_end_by(&link->turns, state_byte_time(link));
}

/* A transmission ends with a POLL, so that the reply shows what became of all of its blocks. */
static void end_turn(struct adaptive *link, usec now)
{
	bool more = block_due(link) != NEVER, polls = poll_due(link) <= now;

	if (polls)
		send_poll(link, now);

	struct frame_turn turn =
		turns_end(&link->turns, more, polls || !link->in_touch, state_byte_time(link), now);

	send_frame(link, (struct frame){FRAME_TURN, .turn = turn}, now);
	turns_note_added(&link->turns, link->writer.added);
	turns_ended(&link->turns, state_byte_time(link), link->pacer.busy_until);
}

static void begin_turn(struct adaptive *link, usec now)
{
	frame_writer_put_zeros(&link->writer, turns_begin(&link->turns, now), now);
	stamp(link, false, now);
	turns_preamble_sent(&link->turns, link->pacer.busy_until);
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

size_t output_transmit(struct adaptive *link, uint8_t *buf, usec now)
{
	struct frame_writer *writer = &link->writer;
	uint64_t added = writer->added;

	console_advance(link->console, now);
	check_silence(link, now);
	if (encryption_expired(link->encryption, now))
		state_end_session(link, now);
	frame_writer_begin(writer, buf);
	protector_plan(&link->protector, clean_block(link), link->pacer.rate,
		       link->delay.round_trip);
	segmenter_wake(&link->segmenter);
	while (writer->len <= EFCL_TRANSMIT_ROOM / 2 && frame_writer_ready_at(writer) <= now &&
	       (state_takes_turns(link) ? take_turn(link, now) : send_next(link, now)))
		check_silence(link, now); /* a new turn may allow less silence than the last */
	if (writer->len > 0 && receiver_would_piggyback(&link->receiver, writer, now))
		send_report(link, now);
	link->base.stats.protection += writer->added - added;
	return writer->len;
}

usec output_deadline(const struct adaptive *link)
{
	usec due = send_due(link), ready = frame_writer_ready_at(&link->writer),
	     down = MIN(down_at(link), encryption_deadline(link->encryption));

	if (state_takes_turns(link) && link->turns.state != TURNS_SENDING)
		due = turns_deadline(&link->turns, due);
	else if (state_takes_turns(link))
		due = turn_has_room(link) ? block_due(link) : INT64_MIN;
	return MIN(MIN(MAX(due, ready), down), console_deadline(link->console));
}
