/* The `links` of chiod.conf: listeners and devices, and which concentrator may come by which. */
#ifndef CHIOD_LINK_LINKS_H
#define CHIOD_LINK_LINKS_H

#include "chiod/config.h"

#define CONCENTRATORS_MAX 1024

/* Opens what a configuration needs and may not get. A failure is logged, and changes nothing. */
bool links_prepare(const struct chiod_config *config);
/* Then one of these: to go on to that configuration, or to stay as before. */
void links_commit(const struct chiod_config *config);
void links_abandon(void);

void links_finish(void);

#endif
