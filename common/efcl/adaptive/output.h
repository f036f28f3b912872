/* Runs the timers, and decides which frame leaves next and when. */
#ifndef COMMON_EFCL_ADAPTIVE_OUTPUT_H
#define COMMON_EFCL_ADAPTIVE_OUTPUT_H

#include "common/efcl/adaptive/state.h"

/* These two are as efcl_transmit() and efcl_deadline(). */
size_t output_transmit(struct adaptive *link, uint8_t *buf, usec now);
usec output_deadline(const struct adaptive *link);

/* The most wire bytes that may now be in flight, and the most data in the next block. */
size_t output_window(const struct adaptive *link);
size_t output_block_size(const struct adaptive *link);

#endif
