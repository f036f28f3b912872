#include "common/efcl/adaptive/segmenter.h"

#include <math.h>
#include <string.h>
#include <sys/param.h>

/* A piece is what one pull takes. Each has overhead, so small blocks are cut from a larger one. */
#define PIECE_MIN 128
#define COMPRESSED_PIECE_MIN 256

/*
 * A piece is at most RATIO_MAX blocks long, since an echo waits for all of it if it won't
 * shrink.
 */
#define RATIO_MAX 3.0
#define RATIO_CAUTION 0.85 /* pieces of text vary by about this much */

/* After STREAK small pulls in quick succession, with no data from the peer, bytes may gather. */
#define STREAK 4
#define SMALL_PULL 1024
#define GATHER_TIME (2 * MSEC)

void segmenter_init(struct segmenter *segmenter, struct efcl *efcl, struct compress *compress)
{
	segmenter->efcl = efcl;
	segmenter->compress = compress;
	segmenter->ratio = 1;
	segmenter->encryption = NULL;
	segmenter->dry = segmenter->backlog = false;
	segmenter->streak = 0;
	segmenter->start = segmenter->end = 0;
}

void segmenter_encrypt(struct segmenter *segmenter, struct encryption *encryption)
{
	segmenter->encryption = encryption;
	segmenter->record_size = (struct record_size){0};
}

void segmenter_wake(struct segmenter *segmenter)
{
	segmenter->dry = false;
}

void segmenter_expect_reply(struct segmenter *segmenter)
{
	segmenter->streak = 0;
}

usec segmenter_ready_at(const struct segmenter *segmenter)
{
	if (segmenter->start < segmenter->end)
		return INT64_MIN;
	if (segmenter->dry)
		return NEVER;
	return segmenter->streak >= STREAK ? segmenter->pulled_at + GATHER_TIME : INT64_MIN;
}

static size_t fill(struct segmenter *segmenter, uint8_t *buf, size_t room, usec now)
{
	size_t len = 0;

	while (!segmenter->dry && room - len >= EFCL_FILL_MIN) {
		size_t more = efcl_fill(segmenter->efcl, buf + len, room - len, now);

		segmenter->dry = more == 0;
		len += more;
		/* A short piece amid a backlog is an echo, which shouldn't wait. */
		if (segmenter->backlog && len < room / 4)
			break;
	}
	segmenter->backlog = !segmenter->dry && len >= room / 2;
	if (len == 0)
		return 0;
	if (segmenter->backlog || len >= SMALL_PULL)
		segmenter->streak = 0;
	else if (segmenter->streak > 0 && now - segmenter->pulled_at <= 2 * GATHER_TIME)
		segmenter->streak = MIN(segmenter->streak + 1, STREAK);
	else
		segmenter->streak = 1;
	segmenter->pulled_at = now;
	return len;
}

static size_t fill_compressed(struct segmenter *segmenter, uint8_t *out, size_t want, usec now)
{
	uint8_t piece[COMPRESS_PIECE_MAX];
	double ratio = fmin(fmax(segmenter->ratio * RATIO_CAUTION, 1), RATIO_MAX);
	size_t len =
		fill(segmenter, piece, MIN((size_t)((double)want * ratio), sizeof(piece)), now);

	if (len == 0)
		return 0;

	size_t shrunk = compress_piece(segmenter->compress, out, piece, len);

	/* Quick to fall and slow to rise, since too high a guess is what delays an echo. */
	ratio = fmin((double)len / (double)shrunk, RATIO_MAX / RATIO_CAUTION);
	if (segmenter->backlog)
		segmenter->ratio = fmin(ratio, segmenter->ratio + (ratio - segmenter->ratio) / 4);
	return shrunk;
}

static size_t fill_piece(struct segmenter *segmenter, uint8_t *out, size_t want, usec now)
{
	return segmenter->compress ? fill_compressed(segmenter, out, want, now)
				   : fill(segmenter, out, want, now);
}

/* Makes a piece into a record. What TLS itself has to say goes first, and by itself. */
static size_t fill_encrypted(struct segmenter *segmenter, uint8_t out[COMPRESS_OUTPUT_MAX],
			     size_t want, size_t block, usec now)
{
	struct encryption *encryption = segmenter->encryption;
	size_t len = encryption_take(encryption, out, COMPRESS_OUTPUT_MAX);

	if (len > 0 || !encryption_established(encryption)) {
		segmenter->dry = len == 0;
		segmenter->backlog = false;
		return len;
	}
	want = record_size_choose(&segmenter->record_size, want, block,
				  segmenter->efcl->config.rate, now);
	want = MIN(MAX(want, EFCL_FILL_MIN + CIPHER_OVERHEAD), FRAME_BLOCK_MAX) - CIPHER_OVERHEAD;
	len = fill_piece(segmenter, out, want, now);
	record_size_note(&segmenter->record_size, len, segmenter->dry, segmenter->backlog, now);
	if (len > 0)
		encryption_write(encryption, out, len, now);
	return encryption_take(encryption, out, COMPRESS_OUTPUT_MAX);
}

static void pull(struct segmenter *segmenter, size_t size, size_t clean_size, usec now)
{
	size_t left = segmenter->end - segmenter->start;
	size_t least = MIN(segmenter->compress ? COMPRESSED_PIECE_MIN : PIECE_MIN, clean_size);
	size_t want = MAX(size - left, least);
	uint8_t *out = segmenter->staged + left;

	memmove(segmenter->staged, segmenter->staged + segmenter->start, left);
	segmenter->start = 0;
	segmenter->end =
		left + (segmenter->encryption ? fill_encrypted(segmenter, out, want, size, now)
					      : fill_piece(segmenter, out, want, now));
}

void segmenter_look(struct segmenter *segmenter, usec now)
{
	if (segmenter->start == segmenter->end)
		pull(segmenter, EFCL_FILL_MIN, EFCL_FILL_MIN, now);
}

size_t segmenter_cut(struct segmenter *segmenter, size_t size, size_t clean_size,
		     const uint8_t **data, usec now)
{
	size_t len = segmenter->end - segmenter->start;

	/* Where blocks are small, a short one at the end of every piece would be costly. */
	if (len == 0 || (len < size && size < clean_size / 2))
		pull(segmenter, size, clean_size, now);
	len = segmenter->end - segmenter->start;
	if (len > MIN(size + size / 4, FRAME_BLOCK_MAX))
		len = size;
	*data = segmenter->staged + segmenter->start;
	segmenter->start += len;
	return len;
}
