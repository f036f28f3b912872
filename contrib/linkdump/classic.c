#include <inttypes.h>
#include <string.h>

#include "common/efcl/chars.h"
#include "common/efcl/classic/reader.h"
#include "common/mux/control.h"
#include "contrib/linkdump/decoder.h"
#include "contrib/linkdump/stream.h"

/* More than error recovery ever skips. */
#define SKIPPED_MAX (2 * CLASSIC_ENVELOPES * CLASSIC_BLOCK)

static struct end {
	struct classic_reader reader;
	uint64_t skipped; /* bytes that the reader has skipped and we haven't reported */
	uint32_t nonce;   /* the nonce of the session being decoded, or 0 */
	uint32_t next;    /* the number of its first block that hasn't been seen */
} ends[SENDERS];

static void report_skipped(enum sender from)
{
	if (ends[from].skipped > SKIPPED_MAX)
		show_warning(from, "%" PRIu64 " bytes can't be read", ends[from].skipped);
	else if (ends[from].skipped > 0)
		show_block(from, false, "bytes skipped: %" PRIu64, ends[from].skipped);
	ends[from].skipped = 0;
}

static void show_message(enum sender from, const struct classic_message *m)
{
	const char *name = classic_message_name(m->kind);

	if (m->kind == CLASSIC_RTA)
		show_block(from, false, "%s from=%u block=%u echo=%u", name, m->from, m->count,
			   m->echo);
	else if (m->kind == CLASSIC_RTR || m->kind == CLASSIC_RTR_REPLY)
		show_block(from, false, "%s from=%u block=%u stamp=%u", name, m->from, m->count,
			   m->stamp);
	else
		show_block(from, false, "%s from=%u to=%u stamp=%u echo=%u", name, m->from, m->to,
			   m->stamp, m->echo);
}

static bool is_filler(enum sender from, const uint8_t data[CLASSIC_DATA])
{
	for (int i = 0; i < CLASSIC_DATA; i++)
		if (data[i] != (from == FROM_HOST ? CTL_CHS : CTL_ADC))
			return false;
	return true;
}

/* Tracks the block numbers. Returns false if this block is a retransmission of one already seen. */
static bool follow(enum sender from, const struct classic_reader *r)
{
	struct end *end = &ends[from];
	uint32_t behind;

	if (r->from != end->nonce) {
		end->nonce = r->from;
		end->next = 0;
		stream_begin(from, true);
	}
	behind = (end->next + CLASSIC_MODULUS - r->count) % CLASSIC_MODULUS;
	if (behind > 0 && behind <= 2 * CLASSIC_ENVELOPES)
		return false;
	if (behind > 0)
		show_warning(from,
			     "the recording lacks blocks before %u; data may be shown under the "
			     "wrong port",
			     r->count);
	end->next = (r->count + 1) % CLASSIC_MODULUS;
	return true;
}

static void take_block(enum sender from, const struct classic_reader *r)
{
	bool fresh = follow(from, r);

	show_block(
		from, fresh && is_filler(from, r->buf), "block %u envelope %u%s %s check %03o %03o",
		r->count, r->count % CLASSIC_ENVELOPES, fresh ? "" : " again",
		show_quote(r->buf, CLASSIC_DATA), r->buf[CLASSIC_DATA], r->buf[CLASSIC_DATA + 1]);
	if (fresh)
		stream_feed(from, r->buf, CLASSIC_DATA);
}

static void take(enum sender from, uint8_t c)
{
	struct classic_reader *r = &ends[from].reader;
	bool hunting = r->state == CLASSIC_READER_HUNT;
	enum classic_item item = classic_reader_put(r, c);

	if (item != CLASSIC_ITEM_NONE && item != CLASSIC_ITEM_IGN)
		report_skipped(from);
	switch (item) {
	case CLASSIC_ITEM_NONE:
		ends[from].skipped += hunting && c != CHAR_NULL && c != CHAR_SYN && c != CHAR_INIT;
		break;
	case CLASSIC_ITEM_IGN:
		show_ign(from);
		break;
	case CLASSIC_ITEM_INIT:
		show_block(from, false, "INIT INIT INIT");
		break;
	case CLASSIC_ITEM_BLOCK:
		take_block(from, r);
		break;
	case CLASSIC_ITEM_MESSAGE:
		show_message(from, &r->message);
		break;
	case CLASSIC_ITEM_ERROR:
		show_block(from, false, "error: %s", r->error);
		break;
	}
}

static void feed(enum sender from, const uint8_t *data, size_t len)
{
	for (size_t i = 0; i < len; i++)
		take(from, data[i]);
}

static void cut(enum sender from)
{
	report_skipped(from);
	ends[from].reader = (struct classic_reader){0};
}

static void reset(void)
{
	memset(ends, 0, sizeof(ends));
}

const struct decoder classic_decoder = {feed, cut, reset};
