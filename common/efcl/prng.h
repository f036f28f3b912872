/* A seeded stream of well-mixed numbers (SplitMix64). Not for secrets. */
#ifndef COMMON_EFCL_PRNG_H
#define COMMON_EFCL_PRNG_H

#include <stdint.h>

static inline uint64_t prng_next(uint64_t *state)
{
	uint64_t z = *state += 0x9e3779b97f4a7c15U;

	z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9U;
	z = (z ^ z >> 27) * 0x94d049bb133111ebU;
	return z ^ z >> 31;
}

/* A number from `least` to `most`, both included. */
static inline int64_t prng_between(uint64_t *state, int64_t least, int64_t most)
{
	return least + (int64_t)(prng_next(state) % (uint64_t)(most - least + 1));
}

#endif
