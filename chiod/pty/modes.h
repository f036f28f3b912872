/* Questions about a PTY's termios: which keys are special, and whether it echoes. */
#ifndef CHIOD_PTY_MODES_H
#define CHIOD_PTY_MODES_H

#include <termios.h>

#include "chiod/config.h"
#include "common/echo/predictor.h"
#include "common/overlay/report.h"

bool modes_equal(const struct termios *a, const struct termios *b);

/* How keys may be echoed locally under these modes and the line's `local_echo` setting. */
enum predictor_mode modes_prediction(const struct termios *modes, enum local_echo_policy allowed);
/* The same for echo on a display. It is never READER_TEXT_EDITOR, which the modes don't show. */
enum pty_reader modes_reader(const struct termios *modes, enum local_echo_policy allowed);
/* The key that the kernel echoes by erasing a column, or 0 if it echoes editing keys unusually. */
uint8_t modes_erase_key(const struct termios *modes);

/* The arguments of SIGNAL_INTERRUPT_KEYS and SIGNAL_FLOW_KEYS. */
uint32_t modes_interrupt_keys(const struct termios *modes);
uint32_t modes_flow_keys(const struct termios *modes);

/* Whether any of the keys would be an interrupt key with ISIG on. */
bool modes_may_interrupt(const struct termios *modes, const uint8_t *keys, size_t len);
/*
 * Returns the index of the first key that would flush the queues, or `len`. `*quoted` says
 * whether the previous key was VLNEXT, and is updated for the keys before that index.
 */
size_t modes_find_interrupt(const struct termios *modes, bool *quoted, const uint8_t *keys,
			    size_t len);

#endif
