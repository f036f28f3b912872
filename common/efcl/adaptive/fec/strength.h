/*
 * Works out from a model of the line how strongly to protect a frame, and how long blocks
 * may be.
 */
#ifndef COMMON_EFCL_ADAPTIVE_FEC_STRENGTH_H
#define COMMON_EFCL_ADAPTIVE_FEC_STRENGTH_H

#include "common/efcl/adaptive/fec/damage.h"

struct strength_line {
	enum efcl_alphabet alphabet;
	struct damage_model model;
};

/*
 * The size of block, in data bytes and up to `limit`, at which packets deliver the most. Returns 0
 * if bare blocks deliver more, by over `margin` as a share of the line.
 */
size_t strength_block(const struct strength_line *line, size_t limit, double margin);

/*
 * These return a level for a frame of `len` bytes. `loss_cost` is what the wait for a lost frame is
 * worth, in bytes of the line. The first is for a frame whose delay matters more than its size, and
 * may return 0. The second gives nearly the most goodput, and returns 0 only if the frame is too
 * long for a packet.
 */
unsigned strength_for_delay(const struct strength_line *line, size_t len, double loss_cost);
unsigned strength_for_goodput(const struct strength_line *line, size_t len, double loss_cost);

#endif
