#include "common/efcl/adaptive/noise.h"

#include <math.h>

#include "common/efcl/adaptive/wire/frame.h"

#define MEMORY_BLOCKS 128.0 /* the sums cover so many blocks: a few seconds' worth */
#define MEMORY_LOSSES 24.0  /* or so many losses, which is enough to judge by */
#define FORGOTTEN 0.02      /* what one loss fades to in 500 blocks */
#define BLOCK_MIN 12        /* bytes; the best size when one bit in 300 is wrong */

/* A radio that drops a packet takes several blocks with it, and smaller ones wouldn't help. */
#define PACKET_MAX 256

static bool is_same_loss(struct noise *noise, uint64_t serial, size_t len)
{
	bool follows = noise->last_lost != 0 && serial == noise->last_lost + 1;

	noise->last_lost = serial;
	noise->run = follows && noise->run + len <= PACKET_MAX ? noise->run + len : 0;
	return noise->run > 0;
}

void noise_count(struct noise *noise, uint64_t serial, size_t len, bool lost)
{
	double keep = 1 - 1 / (lost ? MEMORY_LOSSES : MEMORY_BLOCKS);
	double bytes = (double)(len + FRAME_OVERHEAD);

	if (lost && is_same_loss(noise, serial, len + FRAME_OVERHEAD))
		return;
	/* On average, a lost block was undamaged for half its length. */
	noise->exposure = noise->exposure * keep + (lost ? bytes / 2 : bytes);
	noise->losses = noise->losses * keep + lost;
	if (noise->losses < FORGOTTEN)
		noise->losses = 0;
}

bool noise_present(const struct noise *noise)
{
	return noise->losses > 0;
}

/* With overhead h and a loss every m bytes, n / (n + h) * exp(-(n + h) / m) is greatest here. */
size_t noise_block(const struct noise *noise, size_t limit)
{
	if (!noise_present(noise))
		return limit;

	double h = FRAME_OVERHEAD, m = noise->exposure / noise->losses;

	return (size_t)fmin(fmax(sqrt(h * h / 4 + h * m) - h / 2, BLOCK_MIN), (double)limit);
}
