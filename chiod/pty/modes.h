/* What a PTY's termios means for its line. */
#ifndef CHIOD_PTY_MODES_H
#define CHIOD_PTY_MODES_H

#include <termios.h>

#include "chiod/config.h"
#include "common/echo/predictor.h"

bool modes_equal(const struct termios *a, const struct termios *b);

enum predictor_mode modes_prediction(const struct termios *modes, enum local_echo_policy allowed);

/* The arguments of SIGNAL_INTERRUPT_KEYS and SIGNAL_FLOW_KEYS. */
uint32_t modes_interrupt_keys(const struct termios *modes);
uint32_t modes_flow_keys(const struct termios *modes);

/* Whether any of the keys would be an interrupt key with ISIG on. */
bool modes_may_interrupt(const struct termios *modes, const uint8_t *keys, size_t len);
/*
 * The place of the first key that would flush the queues, or `len`. `*quoted` says
 * whether the key before them was a VLNEXT in force, and is brought up to that place.
 */
size_t modes_find_interrupt(const struct termios *modes, bool *quoted, const uint8_t *keys,
			    size_t len);

#endif
