#include "common/efcl/adaptive/compress.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "common/log.h"
#include "common/xalloc.h"

#ifdef HAVE_COMPRESSION

#include <zstd.h>

#define RATE_GUESS 400000 /* an unpaced link is asked to compress because it is not fast */
#define WINDOW_LOG 17     /* 128 KiB of history, which bounds the memory at both ends */

/* No stretch of the stream may expand to more than RATIO_MAX times its length plus BURST_MAX. */
#define RATIO_MAX 32
#define BURST_MAX (2 * COMPRESS_PIECE_MAX)
#define EMPTY_BLOCK 3 /* zero bytes, which the sender pads with to keep that rule */

_Static_assert(ZSTD_COMPRESSBOUND(COMPRESS_PIECE_MAX) + 32 <= COMPRESS_OUTPUT_MAX,
	       "room for a piece and the frame's header");

/* Each level takes a few per cent of a core at its fastest line. */
static const struct {
	uint32_t rate;
	int level;
} levels[] = {
	{25000, 19},
	{400000, 7},
	{UINT32_MAX, 3},
};

struct compress {
	ZSTD_CCtx *out;
	ZSTD_DCtx *in;
	size_t magic_seen; /* bytes */
	size_t allowance;  /* bytes that the peer's stream may yet expand to */
};

static size_t must(size_t result)
{
	if (ZSTD_isError(result))
		log_fatal("zstd: %s", ZSTD_getErrorName(result));
	return result;
}

struct compress *compress_create(uint32_t rate)
{
	struct compress *compress = xcalloc(1, sizeof(*compress));
	size_t i = 0;

	while ((rate ? rate : RATE_GUESS) > levels[i].rate)
		i++;
	compress->out = xcheck(ZSTD_createCCtx());
	compress->in = xcheck(ZSTD_createDCtx());
	compress->allowance = BURST_MAX;
	must(ZSTD_CCtx_setParameter(compress->out, ZSTD_c_compressionLevel, levels[i].level));
	must(ZSTD_CCtx_setParameter(compress->out, ZSTD_c_windowLog, WINDOW_LOG));
	must(ZSTD_CCtx_setParameter(compress->out, ZSTD_c_hashLog, WINDOW_LOG));
	must(ZSTD_CCtx_setParameter(compress->out, ZSTD_c_chainLog, WINDOW_LOG + 1));
	must(ZSTD_DCtx_setParameter(compress->in, ZSTD_d_windowLogMax, WINDOW_LOG));
	return compress;
}

void compress_destroy(struct compress *compress)
{
	if (compress == NULL)
		return;
	ZSTD_freeCCtx(compress->out);
	ZSTD_freeDCtx(compress->in);
	free(compress);
}

size_t compress_piece(struct compress *compress, uint8_t out[COMPRESS_OUTPUT_MAX],
		      const uint8_t *in, size_t len)
{
	ZSTD_inBuffer source = {in, len, 0};
	ZSTD_outBuffer sink = {out, COMPRESS_OUTPUT_MAX, 0};

	if (must(ZSTD_compressStream2(compress->out, &sink, &source, ZSTD_e_flush)) != 0)
		log_fatal("zstd: a piece grew beyond its bound");
	for (; sink.pos * RATIO_MAX < len; sink.pos += EMPTY_BLOCK)
		memset(out + sink.pos, 0, EMPTY_BLOCK);
	return sink.pos;
}

/* libzstd also takes its old formats, whose decoders ignore the limit on the window. */
static bool magic_is_right(struct compress *compress, const uint8_t *in, size_t len)
{
	for (size_t i = 0; i < len && compress->magic_seen < 4; i++)
		if (in[i] != (uint8_t)(ZSTD_MAGICNUMBER >> 8 * compress->magic_seen++))
			return false;
	return true;
}

bool compress_expand(struct compress *compress, const uint8_t *in, size_t len, struct efcl *efcl,
		     usec now)
{
	uint8_t buf[COMPRESS_PIECE_MAX];
	ZSTD_inBuffer source = {in, len, 0};
	ZSTD_outBuffer sink = {buf, sizeof(buf), 0};

	if (!magic_is_right(compress, in, len))
		return false;
	compress->allowance = MIN(compress->allowance, BURST_MAX) + len * RATIO_MAX;
	do {
		sink.pos = 0;

		size_t result = ZSTD_decompressStream(compress->in, &sink, &source);

		/* 0 is the end of the frame, after which another could begin. */
		if (ZSTD_isError(result) || result == 0 || sink.pos > compress->allowance)
			return false;
		compress->allowance -= sink.pos;
		if (sink.pos > 0)
			efcl_deliver(efcl, buf, sink.pos, now);
	} while (source.pos < source.size || sink.pos == sink.size);
	return true;
}

#else /* A build without compression never offers it to a peer, so none is ever created. */

struct compress *compress_create(uint32_t rate)
{
	log_fatal("this program was built without compression");
}

void compress_destroy(struct compress *compress)
{
}

size_t compress_piece(struct compress *compress, uint8_t out[COMPRESS_OUTPUT_MAX],
		      const uint8_t *in, size_t len)
{
	abort();
}

bool compress_expand(struct compress *compress, const uint8_t *in, size_t len, struct efcl *efcl,
		     usec now)
{
	abort();
}

#endif
