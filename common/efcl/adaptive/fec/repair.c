#include "common/efcl/adaptive/fec/repair.h"

#include <string.h>
#include <sys/param.h>

/*
 * A search makes hundreds of tries, and the CRC shouldn't have to judge many wrong ones. So a try
 * counts only if it leaves this many check bytes of each codeword unused.
 */
#define SEARCH_SPARE 2
#define SLIP_REACH 12 /* bad bytes that are this near to a slip are a part of it */

#define XON 0x11
#define XOFF 0x13

static int64_t decoding_cost(const struct packet_shape *shape, size_t codewords)
{
	size_t checks = 2 * shape->strength;

	return (int64_t)(shape->body_len +
			 codewords * 2 * checks * (shape->body_len / shape->codewords + checks));
}

/* Lines up the bytes before `slip` with the body's start, and the others with its end. */
static void align(const struct repair_job *job, uint8_t *body, size_t slip)
{
	size_t len = job->shape->body_len, common = MIN(len, job->len), after = common - slip;

	memcpy(body, job->body, slip);
	memset(body + slip, 0, len - common);
	memcpy(body + len - after, job->body + job->len - after, after);
}

/* Bytes between a try and the true place are errors, and may use a quarter of the strength. */
static bool search(const struct repair_job *job, uint8_t *frame, int64_t *credit, int64_t reserve)
{
	const struct packet_shape *shape = job->shape;
	size_t stride = (shape->checks - SEARCH_SPARE * shape->codewords) / 4;
	size_t last = MIN(shape->body_len, job->len);
	uint8_t body[PACKET_BODY_MAX];

	if (2 * shape->strength <= SEARCH_SPARE)
		return false;
	stride = MAX(stride, 1);
	for (size_t slip = stride / 2; slip<last + stride && * credit> reserve; slip += stride) {
		align(job, body, MIN(slip, last));
		*credit -= decoding_cost(shape, 1); /* a wrong try seldom gets any further */
		if (packet_decode(job->code, shape, frame, body, SEARCH_SPARE) >= 0)
			return true;
	}
	return false;
}

/*
 * A line that clears top bits or swallows XON and XOFF needs another alphabet. Greetings must fail
 * on it, as they do without protection, so that the operator is told.
 */
static bool line_is_unfit(const struct repair_job *job, const uint8_t *frame)
{
	static const uint8_t xoff_xon[] = {XOFF, XON};
	uint8_t seen = 0, wanted = 0;

	for (size_t i = 0; i < job->len; i++)
		seen |= job->body[i];
	for (size_t i = 0; i < job->shape->frame_len; i++)
		wanted |= frame[i];
	if (wanted & ~seen & 0x80)
		return true;
	return memmem(frame, job->shape->frame_len, xoff_xon, sizeof(xoff_xon)) != NULL &&
	       memchr(job->body, XON, job->len) == NULL &&
	       memchr(job->body, XOFF, job->len) == NULL;
}

bool repair_frame(const struct repair_job *job, uint8_t frame[PACKET_FRAME_MAX], int64_t *credit,
		  int64_t reserve)
{
	const struct packet_shape *shape = job->shape;

	if (job->len != shape->body_len) {
		if (!search(job, frame, credit, reserve))
			return false;
	} else {
		if (*credit <= 0)
			return false;
		*credit -= decoding_cost(shape, shape->codewords);
		if (packet_decode(job->code, shape, frame, job->body, 0) < 0)
			return false;
	}
	return memchr(frame, 0, shape->frame_len) == NULL && !line_is_unfit(job, frame);
}

/* The place for a slip that leaves the fewest bytes wrong. */
static size_t find_slip(const struct repair_job *job, const uint8_t *sent)
{
	size_t len = job->shape->body_len, common = MIN(len, job->len), best = 0;
	const uint8_t *late_sent = sent + (len - common), *late = job->body + (job->len - common);
	int gain = 0, most = 0;

	for (size_t i = 0; i < common; i++) {
		gain += (sent[i] == job->body[i]) - (late_sent[i] == late[i]);
		if (gain > most) {
			most = gain;
			best = i + 1;
		}
	}
	return best;
}

/* Counts the bad bytes around a slip as one clump, and mends them so that they count only once. */
static void count_slip(const struct repair_job *job, const uint8_t *sent, uint8_t *body,
		       struct repair_findings *findings)
{
	size_t slip = find_slip(job, sent), end = MIN(slip + SLIP_REACH, job->shape->body_len);

	align(job, body, slip);
	for (size_t i = slip - MIN(slip, SLIP_REACH); i < end; i++) {
		findings->bytes += body[i] != sent[i];
		body[i] = sent[i];
	}
	findings->clumps = 1;
	findings->clump_bytes = findings->bytes * 4 / 3 + job->shape->codewords * SEARCH_SPARE / 2;
	findings->bytes += job->len - MIN(job->len, job->shape->body_len);
}

struct repair_findings repair_compare(const struct repair_job *job, const uint8_t *frame)
{
	const struct packet_shape *shape = job->shape;
	uint8_t packet[PACKET_HEADER_LEN + PACKET_BODY_MAX], body[PACKET_BODY_MAX];
	const uint8_t *sent = packet + PACKET_HEADER_LEN;
	struct repair_findings findings = {0};

	packet_write_prefix(job->code, shape, packet, frame);
	memcpy(packet + packet_prefix_len(shape), frame, shape->frame_len);
	if (job->len == shape->body_len)
		memcpy(body, job->body, job->len);
	else
		count_slip(job, sent, body, &findings);
	for (size_t i = 0; i < shape->body_len; i++) {
		size_t run = 0, bits = 0;

		for (; i < shape->body_len && body[i] != sent[i]; i++, run++)
			bits += (size_t)__builtin_popcount(body[i] ^ sent[i]);
		findings.bytes += run;
		/* Neighbours that are hit by chance have about one wrong bit each. */
		if (run > 1 && bits > 2 * run) {
			findings.clumps++;
			findings.clump_bytes += run;
		} else {
			findings.singles += run;
		}
	}
	return findings;
}
