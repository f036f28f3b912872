/*
 * Opens the listeners and serial devices in chiod.conf's `links`, and decides whether a
 * concentrator that connects through one of them may use the name that it gives.
 */
#ifndef CHIOD_LINK_LINKS_H
#define CHIOD_LINK_LINKS_H

#include "chiod/config.h"

#define CONCENTRATORS_MAX 1024

/*
 * A config is applied in two steps, so that a failed reload changes nothing. This first step
 * opens the new listeners. If one fails, it logs why, restores the old ones and returns false.
 */
bool links_prepare(const struct chiod_config *config);
/* After links_prepare() succeeds, either switch to the new config or go back to the old one. */
void links_commit(const struct chiod_config *config);
void links_abandon(void);

void links_finish(void);

#endif
