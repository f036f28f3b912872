#include "common/efcl/adaptive/sender.h"

#include <stdlib.h>

#include "common/xalloc.h"

/* These bound the work that one status can cause. */
#define BLOCKS_MAX 4096
#define PIECES_MAX (2 * BLOCKS_MAX) /* once lost blocks have been cut */

enum fate {
	IN_FLIGHT,
	LOST,
	ARRIVED,
};

struct sender_block {
	TAILQ_ENTRY(sender_block) entry;
	int64_t offset;
	size_t len;
	enum fate fate;
	uint64_t serial;
	struct pacer_stamp stamp;
};

void sender_init(struct sender *sender)
{
	*sender = (struct sender){0};
	TAILQ_INIT(&sender->blocks);
}

/* Frees the blocks that end by `offset`. */
static void discard(struct sender *sender, int64_t offset)
{
	struct sender_block *block = TAILQ_FIRST(&sender->blocks), *next;

	for (; block != NULL && block->offset + (int64_t)block->len <= offset; block = next) {
		next = TAILQ_NEXT(block, entry);
		sender->acknowledged += (int64_t)block->len;
		buffer_drop(&sender->store, block->len);
		sender->count--;
		TAILQ_REMOVE(&sender->blocks, block, entry);
		free(block);
	}
}

void sender_release(struct sender *sender)
{
	discard(sender, sender->end);
	buffer_free(&sender->store);
}

bool sender_has_room(const struct sender *sender)
{
	return sender->count < BLOCKS_MAX &&
	       sender->end - sender->acknowledged <= FRAME_SPAN_MAX - FRAME_BLOCK_MAX;
}

static const uint8_t *stored(const struct sender *sender, int64_t offset)
{
	return buffer_data(&sender->store) + (offset - sender->acknowledged);
}

static struct sender_block *make_block(struct sender *sender, int64_t offset, size_t len)
{
	struct sender_block *block = xmalloc(sizeof(*block));

	*block = (struct sender_block){.offset = offset, .len = len};
	sender->count++;
	return block;
}

static struct frame_block launch(struct sender *sender, struct sender_block *block)
{
	block->fate = IN_FLIGHT;
	block->serial = ++sender->serial;
	sender->flight += block->len + FRAME_OVERHEAD;
	sender->latest = block;
	return (struct frame_block){
		.offset = (uint32_t)block->offset,
		.far = sender->end - sender->acknowledged >= FRAME_SHORT_SPAN,
		.data = stored(sender, block->offset),
		.len = block->len,
	};
}

struct frame_block sender_add(struct sender *sender, const uint8_t *data, size_t len)
{
	struct sender_block *block = make_block(sender, sender->end, len);

	buffer_add(&sender->store, data, len);
	TAILQ_INSERT_TAIL(&sender->blocks, block, entry);
	sender->end += (int64_t)len;
	return launch(sender, block);
}

static struct sender_block *find_lost(struct sender_block *block)
{
	while (block != NULL && block->fate != LOST)
		block = TAILQ_NEXT(block, entry);
	return block;
}

struct frame_block sender_repeat(struct sender *sender, size_t size)
{
	struct sender_block *block = sender->first_lost;
	size_t pieces = (block->len + size / 2) / size;

	/* The oldest can always be cut, or a line too noisy for it would stall for ever. */
	if (pieces < 2 || (sender->count >= PIECES_MAX && block->offset > sender->acknowledged)) {
		sender->first_lost = find_lost(TAILQ_NEXT(block, entry));
		return launch(sender, block);
	}

	struct sender_block *piece = make_block(sender, block->offset, block->len / pieces);

	TAILQ_INSERT_BEFORE(block, piece, entry);
	block->offset += (int64_t)piece->len;
	block->len -= piece->len;
	return launch(sender, piece);
}

void sender_stamp(struct sender *sender, const struct pacer_stamp *stamp)
{
	sender->latest->stamp = *stamp;
}

void sender_overtaken(struct sender *sender, uint64_t serial)
{
	if (serial > sender->horizon)
		sender->horizon = serial;
}

void sender_forgive(struct sender *sender)
{
	sender->forgiven = sender->serial;
}

void sender_note_outage(struct sender *sender)
{
	sender->forgiven = sender->cut_off = sender->serial;
}

static void settle(struct sender *sender, struct sender_block *block, enum fate fate,
		   struct sender_news *news)
{
	if (block->fate == IN_FLIGHT) {
		sender->flight -= block->len + FRAME_OVERHEAD;
		if (block->serial > sender->forgiven)
			noise_count(&sender->noise, block->serial, block->len, fate == LOST);
		if (block->serial > sender->horizon) {
			sender->horizon = block->serial;
			news->timed = block->serial > sender->cut_off;
			news->stamp = block->stamp;
		}
		news->progress = true;
		if (block->serial > sender->cut_off)
			*(fate == LOST ? &news->lost : &news->arrived) += block->stamp.len;
	}
	block->fate = fate;
}

/* Settles the blocks that lie within a range, looking from `block` on. Returns the next. */
static struct sender_block *settle_range(struct sender *sender, struct sender_block *block,
					 int64_t from, int64_t to, enum fate fate,
					 struct sender_news *news)
{
	for (; block != NULL && block->offset + (int64_t)block->len <= to;
	     block = TAILQ_NEXT(block, entry)) {
		bool overtaken = block->fate == IN_FLIGHT && block->serial <= sender->horizon;

		if (block->offset >= from && (fate == ARRIVED || overtaken))
			settle(sender, block, fate, news);
	}
	return block;
}

/* Settles either the ranges that a status calls present, or those that it calls missing. */
static void settle_status(struct sender *sender, const struct frame_status *status,
			  int64_t received, enum fate fate, struct sender_news *news)
{
	struct sender_block *block = TAILQ_FIRST(&sender->blocks);
	int64_t from = received + status->skip;

	if (fate == ARRIVED)
		block = settle_range(sender, block, 0, received, fate, news);
	for (size_t i = 0; i < status->gap_count; i++) {
		int64_t middle = from + status->gaps[i].missing;
		int64_t to = middle + status->gaps[i].present;

		if (fate == ARRIVED)
			block = settle_range(sender, block, middle, to, fate, news);
		else
			block = settle_range(sender, block, from, middle, fate, news);
		from = to;
	}
	if (fate == LOST && status->top)
		settle_range(sender, block, from, sender->end, fate, news);
}

struct sender_news sender_hear(struct sender *sender, const struct frame_status *status)
{
	struct sender_news news = {0};
	int64_t received =
		sender->acknowledged +
		frame_distance((uint64_t)sender->acknowledged, status->received, FRAME_STATUS_BITS);

	if (received < sender->acknowledged || received > sender->end)
		return news;
	/* Arrivals come first, since they are the proof of the losses. */
	settle_status(sender, status, received, ARRIVED, &news);
	settle_status(sender, status, received, LOST, &news);
	sender->first_lost = find_lost(TAILQ_FIRST(&sender->blocks));
	discard(sender, received);
	return news;
}
