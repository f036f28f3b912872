/* Takes what comes from the wire, and hands each frame to the stage that it is for. */
#ifndef COMMON_EFCL_ADAPTIVE_INPUT_H
#define COMMON_EFCL_ADAPTIVE_INPUT_H

#include "common/efcl/adaptive/state.h"

/* For state_connect(). */
extern const struct fec_reader_user input_reader;

void input_receive(struct adaptive *link, const uint8_t *buf, size_t len, usec now);

#endif
