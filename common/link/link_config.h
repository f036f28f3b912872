/* Keeping and comparing a link's configuration. */
#ifndef COMMON_LINK_LINK_CONFIG_H
#define COMMON_LINK_LINK_CONFIG_H

#include "common/link/link.h"

/* Makes a deep copy over one that is all zero or was assigned before. */
void link_config_assign(struct link_config *to, const struct link_config *from);
void link_config_clear(struct link_config *config);

/* Whether they give the same addresses, or the same device and flow control. */
bool link_config_same_route(const struct link_config *a, const struct link_config *b);
/* Wire bytes a second, or 0 for an unpaced link. */
unsigned link_config_rate(const struct link_config *config);

#endif
