#include "common/efcl/adaptive/fec/fec_reader.h"

#include <stdlib.h>
#include <sys/param.h>

#define CLEAN_RUN 16384 /* bytes of sound, bare frames after which it stops looking for headers */
#define PAUSE (200 * MSEC) /* a zero after so long begins a transmission */

/* A multiplication takes about a nanosecond. */
#define CREDIT_LEAST 20     /* each microsecond, which is about 2% of a processor */
#define CREDIT_PER_BYTE 300 /* of a faster line's rate; enough for the strongest packets */
#define CREDIT_MOST 200
#define CREDIT_TIME (400 * MSEC) /* it is saved up for so long, half of it for plain decoding */

void fec_reader_init(struct fec_reader *reader, const struct efcl_config *config,
		     const struct fec_reader_user *user, void *arg, usec now)
{
	int64_t rate = (int64_t)config->rate * CREDIT_PER_BYTE / SEC;

	reader->user = user;
	reader->arg = arg;
	reader->repairs = !config->no_fec;
	frame_reader_init(&reader->frames, config->alphabet);
	packet_code_init(&reader->code, config->alphabet);
	reader->sound_run = reader->len = 0;
	reader->recent = 0;
	reader->credit_rate = MIN(MAX(rate, CREDIT_LEAST), CREDIT_MOST);
	reader->credit = reader->credit_rate * CREDIT_TIME;
	reader->credited_at = reader->fed_at = now;
}

void fec_reader_set_alphabet(struct fec_reader *reader, enum efcl_alphabet alphabet)
{
	if (alphabet == reader->code.alphabet)
		return;
	reader->frames.alphabet = alphabet;
	packet_code_init(&reader->code, alphabet);
	reader->len = 0;
}

static void report_bare(struct fec_reader *reader, enum fec_fate fate, const uint8_t *frame,
			size_t len, usec now)
{
	struct fec_outcome outcome = {fate, .frame = frame, .frame_len = len};

	reader->sound_run = fate == FEC_SOUND ? MIN(reader->sound_run + len, CLEAN_RUN) : 0;
	reader->user->outcome(reader->arg, &outcome, now);
}

/* Ends the packet, which is taken to be the first `len` bytes that are held. */
static void report_packet(struct fec_reader *reader, struct fec_outcome outcome, size_t len,
			  usec now)
{
	outcome.shape = &reader->shape;
	outcome.prefix = reader->held;
	outcome.prefix_len = MIN(packet_prefix_len(&reader->shape), len);
	outcome.frame = reader->held + outcome.prefix_len;
	outcome.frame_len = len - outcome.prefix_len;
	outcome.slip = (int)len - (int)(PACKET_HEADER_LEN + reader->shape.body_len);
	reader->len = reader->sound_run = 0;
	reader->user->outcome(reader->arg, &outcome, now);
}

static void give_up(struct fec_reader *reader, enum fec_fate fate, size_t len, usec now)
{
	report_packet(reader, (struct fec_outcome){.fate = fate}, len, now);
}

/* Whether a packet has one of its two zeros after about so many bytes. */
static bool has_zero_near(const struct packet_shape *shape, size_t len)
{
	long place = (long)len - PACKET_HEADER_LEN;

	return labs(place - (long)shape->checks) <= REPAIR_SLIP_MAX ||
	       labs(place - (long)shape->body_len) <= REPAIR_SLIP_MAX;
}

/* Takes what lay between two zeros. Within a packet, a piece that fails may yet be repaired. */
static void take_piece(void *arg, const uint8_t *piece, size_t len, usec now)
{
	struct fec_reader *reader = arg;
	bool sound = reader->user->take(reader->arg, piece, len, now);
	size_t held = reader->len > 0 ? reader->len - 1 : 0; /* without the zero */

	if (sound)
		reader->recent = 0; /* the end of a sound frame is no part of a header */
	if (held == 0) {
		report_bare(reader, sound ? FEC_SOUND : FEC_DAMAGED, piece, len, now);
	} else if (sound ? len + PACKET_HEADER_LEN > held
			 : len > held && !has_zero_near(&reader->shape, held)) {
		/* The header was a likeness, within this frame or across its start. */
		reader->len = 0;
		report_bare(reader, sound ? FEC_SOUND : FEC_DAMAGED, piece, len, now);
	} else if (!sound) {
		if (len > held)
			report_bare(reader, FEC_DAMAGED, piece, len - held, now);
	} else if (len == reader->shape.frame_len) {
		report_packet(reader, (struct fec_outcome){.fate = FEC_SOUND}, held, now);
	} else {
		give_up(reader, FEC_TRUNCATED, held - len, now);
		report_bare(reader, FEC_SOUND, piece, len, now);
	}
}

static void add_credit(struct fec_reader *reader, usec now)
{
	usec time = MIN(now - reader->credited_at, CREDIT_TIME);

	reader->credit =
		MIN(reader->credit + reader->credit_rate * time, reader->credit_rate * CREDIT_TIME);
	reader->credited_at = now;
}

/* Tries the latest byte as the packet's last zero. */
static bool repair(struct fec_reader *reader, usec now)
{
	struct repair_job job = {&reader->code, &reader->shape, reader->held + PACKET_HEADER_LEN,
				 reader->len - 1 - PACKET_HEADER_LEN};
	uint8_t frame[PACKET_FRAME_MAX];

	add_credit(reader, now);
	if (!repair_frame(&job, frame, &reader->credit, reader->credit_rate * CREDIT_TIME / 2))
		return false;

	struct fec_outcome outcome = {FEC_REPAIRED, .findings = repair_compare(&job, frame)};

	if (!reader->user->take(reader->arg, frame, reader->shape.frame_len, now))
		return false;
	if (reader->len == 0)
		return true; /* take() changed the alphabet */
	if (reader->held[reader->len - 1] != 0) {
		outcome.findings.bytes++;
		outcome.findings.singles++;
	}
	frame_reader_init(&reader->frames, reader->code.alphabet);
	reader->recent = 0; /* so the next header is seen to follow a zero */
	report_packet(reader, outcome, reader->len - 1, now);
	return true;
}

/* The packet ends at a zero that is near its proper place, or at that place whatever is there. */
static void look_for_end(struct fec_reader *reader, uint8_t byte, usec now)
{
	size_t len = reader->len - 1, proper = PACKET_HEADER_LEN + reader->shape.body_len;
	bool delimiter = byte == 0 && len + REPAIR_SLIP_MAX >= proper;

	if ((delimiter || len == proper) && repair(reader, now))
		return;
	if (delimiter) {
		give_up(reader, FEC_DAMAGED, len, now);
	} else if (len == proper + REPAIR_SLIP_MAX) {
		/* With no zero before it or since, the header was a likeness within a frame. */
		if (reader->frames.len > reader->len)
			reader->len = 0;
		else
			give_up(reader, FEC_TRUNCATED, len, now);
	}
}

/* A frame's data may hold the likeness of a header, but never one that follows a zero. */
static void look_for_header(struct fec_reader *reader, usec now)
{
	bool after_zero = (reader->recent >> 8 * PACKET_HEADER_LEN & 0xff) == 0;
	struct packet_shape shape;

	if ((reader->len > 0 && !after_zero) ||
	    !packet_read_header(&reader->code, reader->recent, &shape))
		return;
	if (reader->len > 0)
		give_up(reader, FEC_TRUNCATED, reader->len - PACKET_HEADER_LEN, now);
	reader->shape = shape;
	for (int i = PACKET_HEADER_LEN - 1; i >= 0; i--)
		reader->held[reader->len++] = (uint8_t)(reader->recent >> 8 * i);
}

static void feed_byte(struct fec_reader *reader, uint8_t byte, usec now)
{
	reader->recent = reader->recent << 8 | byte;
	if (reader->len > 0)
		reader->held[reader->len++] = byte;
	frame_reader_feed(&reader->frames, &byte, 1, take_piece, reader, now);
	if (reader->len > 0)
		look_for_end(reader, byte, now);
	look_for_header(reader, now);
}

void fec_reader_feed(struct fec_reader *reader, const uint8_t *buf, size_t len, usec now)
{
	if (len == 0)
		return;
	/*
	 * A new transmission mustn't complete a packet that lost its end, and so deliver it
	 * late.
	 */
	if (reader->len > 0 && now - reader->fed_at >= PAUSE &&
	    (*buf & alphabet_bits(reader->code.alphabet)) == 0)
		give_up(reader, FEC_TRUNCATED, reader->len, now);
	reader->fed_at = now;
	for (; len > 0 && reader->repairs && reader->sound_run < CLEAN_RUN; buf++, len--)
		feed_byte(reader, *buf & alphabet_bits(reader->code.alphabet), now);
	if (len > 0) {
		reader->len = 0;
		frame_reader_feed(&reader->frames, buf, len, take_piece, reader, now);
	}
}
