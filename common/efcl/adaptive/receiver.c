#include "common/efcl/adaptive/receiver.h"

#include <string.h>
#include <sys/param.h>

/* On an unpaced link the sender finds its rate from reports, so bulk data gets them promptly. */
#define DELAY (20 * MSEC)       /* for a keystroke, whose echo can then carry the report */
#define BULK 200                /* wire bytes */
#define BULK_SPACING (2 * MSEC) /* keeps reports to a small share of the system calls */
#define REPORT_AT_ONCE (FRAME_SPAN_MAX / 4) /* wire bytes */

/* On a paced link, reports wait for a DELAY and take at most 1/SHARE of the line's time. */
#define IDLE_DELAY (40 * MSEC)
#define IDLE_SHARE 4
#define BUSY_DELAY (100 * MSEC)
#define BUSY_SHARE 32

#define SHORT_REPORT 20 /* wire bytes of a report with at most one gap */
#define BRIEF_FRAMES 6  /* with the most error correction, they take some 300 bytes */

void receiver_release(struct receiver *receiver)
{
	buffer_free(&receiver->early);
}

/* Merges a range into the list. Returns false if there is no room for it. */
static bool add_range(struct receiver *receiver, int64_t from, int64_t to)
{
	struct receiver_range *ranges = receiver->ranges;
	size_t after = receiver->range_count;

	while (after > 0 && ranges[after - 1].from > to)
		after--;

	size_t first = after;

	for (; first > 0 && ranges[first - 1].to >= from; first--) {
		from = MIN(from, ranges[first - 1].from);
		to = MAX(to, ranges[first - 1].to);
	}
	if (first == after && receiver->range_count == RECEIVER_RANGES_MAX)
		return false;
	memmove(ranges + first + 1, ranges + after,
		(receiver->range_count - after) * sizeof(*ranges));
	receiver->range_count = receiver->range_count + 1 - (after - first);
	ranges[first] = (struct receiver_range){from, to};
	return true;
}

static void keep(struct receiver *receiver, int64_t from, const uint8_t *data, size_t len)
{
	struct buffer *early = &receiver->early;
	size_t at = (size_t)(from - receiver->received);

	buffer_drop(early, MIN((size_t)(receiver->received - receiver->early_from), early->len));
	receiver->early_from = receiver->received;
	if (at + len > early->len) {
		size_t more = at + len - early->len;

		memset(buffer_reserve(early, more), 0, more);
		buffer_commit(early, more);
	}
	buffer_overwrite(early, at, data, len);
}

size_t receiver_take(struct receiver *receiver, const struct frame_block *block,
		     const uint8_t **data, usec now)
{
	int64_t from = frame_block_offset(block, receiver->received);
	int64_t to = from + (int64_t)block->len;

	if (receiver->unreported == 0)
		receiver->first_arrival = now;
	receiver->unreported += block->len + FRAME_OVERHEAD;
	if (to <= receiver->received || to > receiver->received + FRAME_SPAN_MAX)
		return 0;
	if (from > receiver->received && !add_range(receiver, from, to))
		return 0;
	receiver->last_arrival = now;
	receiver->last_offset = from;
	if (from > receiver->received) {
		keep(receiver, from, block->data, block->len);
		return 0;
	}

	size_t len = (size_t)(to - receiver->received);

	*data = block->data + (block->len - len);
	receiver->received = to;
	return len;
}

size_t receiver_more(struct receiver *receiver, const uint8_t **data)
{
	struct receiver_range *first = receiver->ranges;

	while (receiver->range_count > 0 && first->to <= receiver->received)
		memmove(first, first + 1, --receiver->range_count * sizeof(*first));
	if (receiver->range_count == 0 || first->from > receiver->received)
		return 0;

	size_t len = (size_t)(first->to - receiver->received);

	*data = buffer_data(&receiver->early) + (receiver->received - receiver->early_from);
	receiver->received += (int64_t)len;
	return len;
}

void receiver_poll(struct receiver *receiver, uint16_t poll, usec now)
{
	receiver->polled = true;
	receiver->poll = poll;
	receiver->poll_arrival = now;
}

static usec unpaced_deadline(const struct receiver *receiver)
{
	if (receiver->unreported >= REPORT_AT_ONCE)
		return receiver->first_arrival;
	if (receiver->unreported >= MAX(BULK, IDLE_SHARE * receiver->report_len))
		return MAX(receiver->first_arrival, receiver->reported_at + BULK_SPACING);
	return receiver->first_arrival + DELAY * (usec)(1 + receiver->range_count / FRAME_GAPS_MAX);
}

bool receiver_has_news(const struct receiver *receiver)
{
	return receiver->polled || receiver->unreported > 0;
}

usec receiver_deadline(const struct receiver *receiver, const struct frame_writer *writer,
		       bool busy)
{
	if (receiver->polled)
		return receiver->poll_arrival;
	if (receiver->unreported == 0)
		return NEVER;
	if (writer->rate == 0 || receiver->unreported >= REPORT_AT_ONCE)
		return unpaced_deadline(receiver);

	usec spacing =
		frame_writer_time(writer, receiver->report_len * (busy ? BUSY_SHARE : IDLE_SHARE));

	return MAX(receiver->first_arrival + (busy ? BUSY_DELAY : IDLE_DELAY),
		   receiver->reported_at + spacing);
}

bool receiver_would_piggyback(const struct receiver *receiver, const struct frame_writer *writer,
			      usec now)
{
	return writer->rate == 0 && receiver->unreported > 0 && receiver->range_count == 0 &&
	       now - receiver->reported_at >= DELAY;
}

usec receiver_patience(const struct frame_writer *writer)
{
	if (writer->rate == 0)
		return 2 * DELAY;
	return MAX(BUSY_DELAY, frame_writer_time(writer, (size_t)SHORT_REPORT * BUSY_SHARE));
}

/* Describes the ranges from `first` up to `end`, and the gap before each. */
static void describe(const struct receiver *receiver, size_t first, size_t end,
		     struct frame_status *status)
{
	int64_t at = first > 0 ? receiver->ranges[first - 1].to : receiver->received;

	status->received = (uint32_t)receiver->received;
	status->skip = (uint32_t)(at - receiver->received);
	status->top = end == receiver->range_count;
	for (size_t i = first; i < end; i++) {
		const struct receiver_range *range = &receiver->ranges[i];

		status->gaps[status->gap_count].missing = (uint32_t)(range->from - at);
		status->gaps[status->gap_count++].present = (uint32_t)(range->to - range->from);
		at = range->to;
	}
}

/* The frame that first shows the latest block to be present is the one that times it. */
static bool should_time(const struct receiver *receiver, size_t first, size_t end)
{
	if (receiver->polled || receiver->last_offset < receiver->received)
		return end == receiver->range_count;
	return first < end && receiver->last_offset >= receiver->ranges[first].from &&
	       receiver->last_offset < receiver->ranges[end - 1].to;
}

/* Sends a status for the highest of the ranges below `end`. Returns how many are below those. */
static size_t put_status(const struct receiver *receiver, size_t end, struct frame_writer *writer,
			 uint32_t key, usec now)
{
	usec arrival = receiver->polled ? receiver->poll_arrival : receiver->last_arrival;
	size_t first = end - MIN(end, FRAME_GAPS_MAX);
	struct frame frame = {
		.type = FRAME_STATUS,
		.status.answer = receiver->polled,
		.status.poll = receiver->poll,
		.status.timed = should_time(receiver, first, end),
		.status.arrived = (uint32_t)(arrival / FRAME_TICK),
		.status.held = (uint32_t)MIN((now - arrival) / FRAME_TICK, UINT32_MAX),
	};

	describe(receiver, first, end, &frame.status);
	frame_writer_put(writer, &frame, key, now);
	return first;
}

/* The highest ranges go first: they are the newest, and prove the gaps below to be losses. */
void receiver_report(struct receiver *receiver, bool brief, struct frame_writer *writer,
		     uint32_t key, usec now)
{
	size_t start = writer->len;
	size_t end = put_status(receiver, receiver->range_count, writer, key, now);

	if (brief && receiver->left_out > 0 &&
	    receiver->range_count > (size_t)BRIEF_FRAMES * FRAME_GAPS_MAX)
		end = MIN(end, receiver->left_out);
	for (int frames = 1; end > 0 && (!brief || frames < BRIEF_FRAMES); frames++)
		end = put_status(receiver, end, writer, key, now);
	receiver->left_out = end;
	receiver->unreported = 0;
	receiver->polled = false;
	receiver->reported_at = now;
	receiver->report_len = writer->len - start;
}
