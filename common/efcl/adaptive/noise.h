/* Estimates how noisy the line is from the blocks that are lost, and picks a block size to suit. */
#ifndef COMMON_EFCL_ADAPTIVE_NOISE_H
#define COMMON_EFCL_ADAPTIVE_NOISE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is a clean line. Both sums fade, so that they follow the line up and down. */
struct noise {
	double losses;   /* blocks */
	double exposure; /* bytes */

	uint64_t last_lost; /* the serial number of the latest loss */
	size_t run;         /* bytes lost in a row since the last loss that was counted */
};

/* `serial` counts transmissions from 1. */
void noise_count(struct noise *noise, uint64_t serial, size_t len, bool lost);
/* Whether a block has been lost lately. */
bool noise_present(const struct noise *noise);
/* The size of block, in data bytes and up to `limit`, that delivers the most data. */
size_t noise_block(const struct noise *noise, size_t limit);

#endif
