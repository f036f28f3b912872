/* Maps channel numbers to port names, which it learns from the DCC's control messages. */
#ifndef CONTRIB_LINKDUMP_NAMES_H
#define CONTRIB_LINKDUMP_NAMES_H

#include <stddef.h>
#include <stdint.h>

void names_forget(void);
/* Takes the next bytes that the DCC sent on the control channel. */
void names_feed(const uint8_t *data, size_t len);
/*
 * Returns the port's name, or "#" and the number if it has none. `channel` must be below
 * CHANNEL_COUNT.
 */
const char *names_get(unsigned channel);

#endif
